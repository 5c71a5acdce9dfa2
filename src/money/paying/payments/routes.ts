import { eventHistory } from '../../../contracts/schemas/delivery.js';
import { proof } from '../../../contracts/schemas/ledger.js';
import * as schemas from '../../../contracts/schemas/payment.js';
import { readWithDeliveries } from '../../../events/webhooks/deliveries.js';
import { sql } from '../../../platform/db/database.js';
import { buildLargeAnswer } from '../../../platform/http/large-answer.js';
import { type PaymentRow, readPayment } from '../../../store/spends.js';
import { payingWallet } from '../../orgs/wallet-access.js';
import { type Call, type Route, route } from '../../services.js';
import { admitted } from '../admission.js';
import { unlessRefused } from '../refusal.js';
import { askerOf, recoveredId } from '../repeats.js';
import { decisionRoutes } from '../spends/decision-routes.js';
import { presentPayment } from '../spends/present.js';
import { paymentWorkflow, subjectIdOf } from '../spends/subjects.js';
import { cancelRoute } from './cancel-route.js';
import { foreseeCheck } from './check.js';
import { checkLinks, createPayment, paymentFor, refuseOwnAddress } from './create.js';
import { treeOf } from './tree.js';

async function getPayment({ services, caller, param }: Call): Promise<schemas.Payment> {
  return presentPayment(services, await paymentFor(services.db, caller, param('id')));
}

export const paymentRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/payments',
    name: 'payments.create',
    summary: "Make a payment to an address on Solana, Base or Tempo, under the wallet's policy",
    access: 'agent',
    body: schemas.createPayment,
    answer: schemas.payment,
    waits: true,
    async handle(call) {
      const { services, body } = call;
      const wallet = await payingWallet(services.db, call, body.agent_id);
      const request = {
        ...body,
        ...askerOf(call),
        wallet,
        parentId: body.parent_id,
        sessionId: body.session_id,
        chainMemo: body.chain_memo,
      };
      let created: PaymentRow | undefined;
      const store = (): Promise<string> =>
        call.commit(async (tx) => {
          created = await createPayment(services, tx, request);
          return created.id;
        });
      const id = (await recoveredId(call, 'pay', body.amount)) ?? (await admitted(call, wallet, store));
      const row = await call.outcome(
        id,
        () => readPayment(services.db, id),
        ({ status }) => status !== 'pending',
        created,
      );
      if (row.status === 'awaiting_approval') call.response.status(202);
      return unlessRefused('payment', presentPayment(services, row));
    },
  }),
  route({
    method: 'post',
    path: '/v1/policies/check',
    name: 'policies.check',
    summary: 'Ask whether a payment would be allowed; spends and records nothing',
    access: 'agent',
    body: schemas.checkPayment,
    answer: schemas.policyCheck,
    async handle(call) {
      const { services, body } = call;
      const { db, networks } = services;
      const { to, amount, endpoint, parent_id: parentId, session_id: sessionId } = body;
      const wallet = await payingWallet(db, call, body.agent_id);
      refuseOwnAddress(wallet, to);
      const { name: network } = to
        ? networks.requireFor(wallet, { ...body, to })
        : networks.require(body.network ?? networks.default.name, 'network');
      await checkLinks(db, wallet, { parentId, sessionId });
      return foreseeCheck(services, { wallet, network, amount, endpoint, sessionId, payees: to ? [to] : [] });
    },
  }),

  route({
    method: 'get',
    path: '/v1/payments/{id}',
    name: 'payments.get',
    summary: 'Read a payment',
    access: 'agent',
    answer: schemas.payment,
    handle: getPayment,
  }),
  route({
    method: 'get',
    path: '/v1/payments/{id}/tree',
    name: 'payments.tree',
    summary: 'Read a payment with its descendants and their total',
    access: 'agent',
    answer: schemas.paymentTree,
    async handle(call) {
      const { services, caller, param } = call;
      const root = await paymentFor(services.db, caller, param('id'));
      return buildLargeAnswer(call, () => treeOf(services, caller, root));
    },
  }),
  route({
    method: 'get',
    path: '/v1/payments/{id}/events',
    name: 'payments.events',
    summary: "Read a payment's events, each with its deliveries",
    access: 'admin',
    scoped: true,
    answer: eventHistory,
    async handle({ services, caller, param }) {
      const row = await paymentFor(services.db, caller, param('id'));
      // A batch is the subject of the events of all the payments that it carries.
      const data = await readWithDeliveries(
        services,
        services.db,
        caller,
        sql`subject_id = any(${[row.id, subjectIdOf(row)]})`,
        (event) => !row.is_carried || ('id' in event.data && event.data.id === row.id),
      );
      return { data };
    },
  }),
  ...decisionRoutes('payment', schemas.payment, getPayment, async (db, id) =>
    paymentWorkflow(await readPayment(db, id)),
  ),
  cancelRoute,
  route({
    method: 'get',
    path: '/v1/payments/{id}/proof',
    name: 'payments.proof',
    summary: "Prove a payment's entry against its wallet's ledger on Solana",
    access: 'agent',
    answer: proof,
    async handle({ services: { db, networks }, caller, param }) {
      const payment = await paymentFor(db, caller, param('id'));
      return networks.requireNotary('A proof').proofOf(payment);
    },
  }),
];
