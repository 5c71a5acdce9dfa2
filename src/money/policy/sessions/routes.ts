import { agentPageQuery, pageOf } from '../../../contracts/schemas/list.js';
import { createSession, type Session, session } from '../../../contracts/schemas/session.js';
import { STOP_TIMER_SIGNAL } from '../../../contracts/workflows/wallet.js';
import { type Sql, sql } from '../../../platform/db/database.js';
import { andAmong, readPage } from '../../../platform/db/page.js';
import { notFound } from '../../../platform/errors.js';
import { listedWalletIds, payingWallet } from '../../orgs/wallet-access.js';
import { type Call, type Route, route } from '../../services.js';
import { openSession } from './open.js';
import { endSession, presentSession, type SessionRow } from './store.js';

function selectSessions(orgId: string, walletIds: string[] | null): Sql {
  return sql`select * from sessions where org_id = ${orgId} ${andAmong('wallet_id', walletIds)}`;
}

async function getSession({ services, caller, param }: Call): Promise<Session> {
  const row = await services.db.first<SessionRow>(
    sql`${selectSessions(caller.orgId, caller.walletIds)} and id = ${param('id')}`,
  );
  if (!row) throw notFound('session', param('id'));
  return presentSession(row);
}

export const sessionRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/sessions',
    name: 'sessions.create',
    summary: "Open a session: a budget and a lifetime inside the wallet's policy",
    access: 'agent',
    body: createSession,
    answer: session,
    handle: (call) =>
      call.commit(async (tx) => {
        const wallet = await payingWallet(tx, call, call.body.agent_id);
        return presentSession(await openSession(call.services, tx, wallet, call.body));
      }),
  }),
  route({
    method: 'get',
    path: '/v1/sessions',
    name: 'sessions.list',
    summary: 'List sessions',
    access: 'agent',
    query: agentPageQuery,
    answer: pageOf(session),
    async handle(call) {
      const select = selectSessions(call.caller.orgId, await listedWalletIds(call, call.query.agent_id));
      return readPage(call.services.db, { select, query: call.query, present: presentSession });
    },
  }),
  route({
    method: 'get',
    path: '/v1/sessions/{id}',
    name: 'sessions.get',
    summary: 'Read a session',
    access: 'agent',
    answer: session,
    handle: getSession,
  }),
  route({
    method: 'delete',
    path: '/v1/sessions/{id}',
    name: 'sessions.close',
    summary: 'End a session before its time',
    access: 'agent',
    answer: session,
    async handle(call) {
      const { services } = call;
      const { id, workflow_id } = await getSession(call);
      await call.commit((tx) => endSession(services, tx, id, 'closed'));
      // The session is over either way; without the signal the sweep delivers its event.
      await services.workflows
        .signal(workflow_id, STOP_TIMER_SIGNAL)
        .catch((err) => services.log.warn({ err, workflow_id }, "could not stop a session's timer"));
      return getSession(call);
    },
  }),
];
