import { sql } from '../db/database.js';
import { andEqual, readPage } from '../db/page.js';
import { type Route, route } from '../http/route.js';
import { rulesOf } from '../policies/store.js';
import { pageOf } from '../schemas/list.js';
import * as schemas from '../schemas/payment.js';
import { decision } from '../schemas/spend.js';
import { situationOf } from '../spending/admit.js';
import { type ApprovalAction, requestDecision } from '../spending/approval-request.js';
import { refusalError } from '../spending/refusal.js';
import { firstViolation, needsApproval } from '../spending/rules.js';
import { endpointDomain } from '../spending/store.js';
import { listedWalletId, payingWallet } from '../wallets/access.js';
import { availableIn } from '../wallets/store.js';
import { checkLinks, createPayment } from './create.js';
import { type PaymentRow, paymentFor, presentPayment, readPayment, SELECT_PAYMENTS } from './store.js';
import { treeOf } from './tree.js';

function unlessRefused(payment: schemas.Payment): schemas.Payment {
  if (payment.status === 'blocked' || payment.status === 'failed') throw refusalError(payment, { payment });
  return payment;
}

function decisionRoute(action: ApprovalAction, summary: string): Route {
  return route({
    method: 'post',
    path: `/v1/payments/{id}/${action}`,
    name: `payments.${action}`,
    summary,
    access: 'admin',
    body: decision,
    answer: schemas.payment,
    waits: true,
    async handle(call) {
      const { services, caller } = call;
      const read = async (): Promise<schemas.Payment> =>
        presentPayment(services, await paymentFor(services.db, caller, call.param('id')));
      const payment = await requestDecision(call, action, read);
      return action === 'approve' ? unlessRefused(payment) : payment;
    },
  });
}

export const paymentRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/payments',
    name: 'payments.create',
    summary: "Pay a Solana address, under the wallet's policy",
    access: 'agent',
    body: schemas.createPayment,
    answer: schemas.payment,
    waits: true,
    async handle(call) {
      const { services, body } = call;
      const wallet = await payingWallet(services.db, call, body.agent_id);
      const request = { ...body, wallet, parentId: body.parent_id, sessionId: body.session_id };
      let created: PaymentRow | undefined;
      const id = await call.commit(async (tx) => {
        created = await createPayment(services, tx, request);
        return created.id;
      });
      const row = await call.outcome(
        id,
        () => readPayment(services.db, id),
        ({ status }) => status !== 'pending',
        created,
      );
      if (row.status === 'awaiting_approval') call.response.status(202);
      return unlessRefused(presentPayment(services, row));
    },
  }),
  route({
    method: 'post',
    path: '/v1/policies/check',
    name: 'policies.check',
    summary: 'Ask whether a payment would be allowed; spends and records nothing',
    access: 'agent',
    body: schemas.createPayment.partial({ to: true }),
    answer: schemas.policyCheck,
    async handle(call) {
      const { db, chain } = call.services;
      const { amount, endpoint, agent_id, parent_id, session_id = null } = call.body;
      const wallet = await payingWallet(db, call, agent_id);
      await checkLinks(db, wallet, { parentId: parent_id, sessionId: session_id });
      const spend = { amount, domain: endpointDomain(endpoint), session_id };
      const situation = await situationOf(
        db,
        { wallet, spend, policy: await rulesOf(db, wallet) },
        await chain.now(),
      );
      const violation = firstViolation(situation);
      return {
        allowed: violation === null,
        violation,
        requires_approval: violation === null && needsApproval(situation),
        sufficient_funds: availableIn(wallet) >= amount,
      };
    },
  }),
  route({
    method: 'get',
    path: '/v1/payments',
    name: 'payments.list',
    summary: 'List payments',
    access: 'agent',
    query: schemas.listPayments,
    answer: pageOf(schemas.payment),
    async handle(call) {
      const { services, caller, query } = call;
      const walletId = await listedWalletId(call, query.agent_id);
      const owner = walletId ? sql`p.wallet_id = ${walletId}` : sql`p.org_id = ${caller.orgId}`;
      const select = sql`${SELECT_PAYMENTS} where ${owner} ${andEqual('p.status', query.status)}`;
      return readPage(services.db, {
        select,
        id: 'p.id',
        query,
        present: (row: PaymentRow) => presentPayment(services, row),
      });
    },
  }),
  route({
    method: 'get',
    path: '/v1/payments/{id}',
    name: 'payments.get',
    summary: 'Read a payment',
    access: 'agent',
    answer: schemas.payment,
    handle: async ({ services, caller, param }) =>
      presentPayment(services, await paymentFor(services.db, caller, param('id'))),
  }),
  route({
    method: 'get',
    path: '/v1/payments/{id}/tree',
    name: 'payments.tree',
    summary: 'Read a payment with its descendants and their total',
    access: 'agent',
    answer: schemas.paymentTree,
    handle: async ({ services, caller, param }) =>
      treeOf(services, caller, await paymentFor(services.db, caller, param('id'))),
  }),
  decisionRoute('approve', 'Let a waiting payment go ahead'),
  decisionRoute('reject', 'Refuse a waiting payment'),
];
