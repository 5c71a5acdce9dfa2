import { deposit } from '../../contracts/schemas/deposit.js';
import { agentPageQuery, pageOf } from '../../contracts/schemas/list.js';
import { sql } from '../../platform/db/database.js';
import { andEqual, readPage } from '../../platform/db/page.js';
import { type Route, route } from '../services.js';
import { listedWalletId } from '../wallets/access.js';
import { presentDeposit } from './store.js';

export const depositRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/deposits',
    name: 'deposits.list',
    summary: 'List USDC that arrived from outside',
    access: 'agent',
    query: agentPageQuery,
    answer: pageOf(deposit),
    async handle(call) {
      const walletId = await listedWalletId(call, call.query.agent_id);
      const select = sql`select * from deposits where org_id = ${call.caller.orgId} ${andEqual('wallet_id', walletId)}`;
      return readPage(call.services.db, { select, query: call.query, present: presentDeposit });
    },
  }),
];
