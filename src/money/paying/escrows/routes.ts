import { formatAmount } from '../../../contracts/amount.js';
import { eventHistory } from '../../../contracts/schemas/delivery.js';
import * as schemas from '../../../contracts/schemas/escrow.js';
import { pageOf } from '../../../contracts/schemas/list.js';
import { readWithDeliveries } from '../../../events/webhooks/deliveries.js';
import { sql } from '../../../platform/db/database.js';
import { andEqual, readPage } from '../../../platform/db/page.js';
import { forbidden, invalid } from '../../../platform/errors.js';
import { isInScope } from '../../../platform/http/roles.js';
import { type EscrowRow, readEscrow, SELECT_ESCROWS } from '../../../store/spends.js';
import { listedWalletIds, payingWallet } from '../../orgs/wallet-access.js';
import { type Call, type Route, route } from '../../services.js';
import { admitted } from '../admission.js';
import { unlessRefused } from '../refusal.js';
import { askerOf, recoveredId } from '../repeats.js';
import { decisionRoutes } from '../spends/decision-routes.js';
import { presentEscrow } from '../spends/present.js';
import { escrowWorkflow } from '../spends/subjects.js';
import { andParty, escrowFor, partyOf, presentTo } from './access.js';
import { createEscrow } from './create.js';
import { requestAction } from './request-action.js';

async function getEscrow({ services, caller, param }: Call): Promise<schemas.Escrow> {
  return presentTo(caller, await escrowFor(services.db, caller, param('id')));
}

export const escrowRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/escrows',
    name: 'escrows.create',
    summary: "Lock funds for another agent, under the sender's policy",
    access: 'agent',
    body: schemas.createEscrow,
    answer: schemas.escrow,
    waits: true,
    async handle(call) {
      const { services, body } = call;
      const wallet = await payingWallet(services.db, call, body.agent_id);
      const id =
        (await recoveredId(call, 'esc', body.amount)) ??
        (await admitted(call, wallet, () =>
          call.commit((tx) => createEscrow(services, tx, wallet, { ...body, ...askerOf(call) })),
        ));
      const row = await call.outcome(
        id,
        () => readEscrow(services.db, id),
        ({ status }) => status !== 'pending',
      );
      if (row.status === 'awaiting_approval') call.response.status(202);
      return unlessRefused('escrow', presentEscrow(row));
    },
  }),
  route({
    method: 'get',
    path: '/v1/escrows',
    name: 'escrows.list',
    summary: 'List escrows; agent_id matches the sender or the receiver',
    access: 'agent',
    query: schemas.listEscrows,
    answer: pageOf(schemas.escrow),
    async handle(call) {
      const { services, caller, query } = call;
      const party = andParty(await listedWalletIds(call, query.agent_id));
      const select = sql`
        ${SELECT_ESCROWS} where e.org_id = ${caller.orgId} ${party} ${andEqual('e.status', query.status)}`;
      return readPage(services.db, {
        select,
        id: 'e.id',
        query,
        present: (row: EscrowRow) => presentTo(caller, row),
      });
    },
  }),
  route({
    method: 'get',
    path: '/v1/escrows/{id}',
    name: 'escrows.get',
    summary: 'Read an escrow',
    access: 'agent',
    answer: schemas.escrow,
    handle: getEscrow,
  }),
  route({
    method: 'post',
    path: '/v1/escrows/{id}/release',
    name: 'escrows.release',
    summary: 'Pay the receiver: as the sender, or as the receiver with the proof',
    access: 'agent',
    body: schemas.releaseEscrow,
    answer: schemas.escrow,
    waits: true,
    handle: (call) => requestAction(call, () => ({ name: 'release', ...call.body })),
  }),
  route({
    method: 'post',
    path: '/v1/escrows/{id}/dispute',
    name: 'escrows.dispute',
    summary: 'Hold an escrow for the organisation to resolve within seven days',
    access: 'agent',
    body: schemas.disputeEscrow,
    answer: schemas.escrow,
    waits: true,
    handle: (call) =>
      requestAction(call, (escrow) => ({
        name: 'dispute',
        ...call.body,
        party: partyOf(call.caller, escrow, call.body.party),
      })),
  }),

  route({
    method: 'post',
    path: '/v1/escrows/{id}/evidence',
    name: 'escrows.evidence',
    summary: 'Add evidence to a dispute',
    access: 'agent',
    body: schemas.addEvidence,
    answer: schemas.escrow,
    waits: true,
    handle: (call) =>
      requestAction(call, (escrow) => ({
        name: 'evidence',
        ...call.body,
        party: partyOf(call.caller, escrow, call.body.party),
      })),
  }),

  route({
    method: 'post',
    path: '/v1/escrows/{id}/concede',
    name: 'escrows.concede',
    summary: 'Give way: as the receiver, which refunds, or in a dispute as the sender, which releases',
    access: 'agent',
    body: schemas.concedeEscrow,
    answer: schemas.escrow,
    waits: true,
    handle: (call) =>
      requestAction(call, (escrow) => {
        const party = partyOf(call.caller, escrow, call.body.party);
        if (!party) throw invalid('party', 'is required of an admin: name the side that gives way');
        return { name: 'concede', ...call.body, party };
      }),
  }),
  route({
    method: 'post',
    path: '/v1/escrows/{id}/resolve',
    name: 'escrows.resolve',
    summary: 'End a dispute by releasing, refunding or splitting',
    access: 'approver',
    scoped: true,
    body: schemas.resolveEscrow,
    answer: schemas.escrow,
    waits: true,
    handle(call) {
      const { amount, ...ruling } = call.body;
      return requestAction(call, ({ wallet_id, to_wallet_id }) => {
        if (!isInScope(call.caller, wallet_id) || !isInScope(call.caller, to_wallet_id))
          throw forbidden('A dispute between teams is for an approver of both.');
        return { name: 'resolve', ...ruling, amount: amount ? formatAmount(amount) : null };
      });
    },
  }),
  route({
    method: 'get',
    path: '/v1/escrows/{id}/events',
    name: 'escrows.events',
    summary: "Read an escrow's events, each with its deliveries",
    access: 'admin',
    scoped: true,
    answer: eventHistory,
    async handle({ services, caller, param }) {
      const { id } = await escrowFor(services.db, caller, param('id'));
      return { data: await readWithDeliveries(services, services.db, caller, sql`subject_id = ${id}`) };
    },
  }),
  ...decisionRoutes('escrow', schemas.escrow, getEscrow, async (db, id) =>
    escrowWorkflow(await readEscrow(db, id)),
  ),
];
