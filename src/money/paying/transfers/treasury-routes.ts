import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import { treasuryWithdrawal, withdrawFromTreasury } from '../../../contracts/schemas/wallet.js';
import { sql } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { type Route, route } from '../../services.js';
import { acceptOnce, awaitTransfer, prepareTreasuryWithdrawal } from './accept.js';
import { presentWithdrawal } from './store.js';

export const treasuryRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/org/withdraw',
    name: 'org.withdraw',
    summary: 'Take USDC out of the treasury',
    access: 'admin',
    body: withdrawFromTreasury,
    answer: treasuryWithdrawal,
    waits: true,
    async handle(call) {
      const id = await acceptOnce(call, 'wdr', () => prepareTreasuryWithdrawal(call, call.body));
      return presentWithdrawal(
        await awaitTransfer(call, id, (row) => ({ withdrawal: presentWithdrawal(row) })),
      );
    },
  }),
  route({
    method: 'get',
    path: '/v1/org/withdrawals',
    name: 'org.withdrawals',
    summary: "List the treasury's withdrawals",
    access: 'admin',
    query: pageQuery,
    answer: pageOf(treasuryWithdrawal),
    handle: ({ services, caller, query }) =>
      readPage(services.db, {
        select: sql`select * from transfers where wallet_id is null and org_id = ${caller.orgId}`,
        query,
        present: presentWithdrawal,
      }),
  }),
];
