import { taggedId } from '../../contracts/ids.js';
import { pageOf, pageQuery } from '../../contracts/schemas/list.js';
import { networkOf } from '../../contracts/schemas/network.js';
import {
  type TreasuryWithdrawal,
  treasuryWithdrawal,
  withdrawFromTreasury,
} from '../../contracts/schemas/wallet.js';
import { sql } from '../../platform/db/database.js';
import { readPage } from '../../platform/db/page.js';
import { invalid } from '../../platform/errors.js';
import { EXPECTED, requireFees, WITHDRAWAL_ALLOWANCE } from '../fees/budget.js';
import { recoveredId } from '../restores/recovered.js';
import { type Call, type Route, route } from '../services.js';
import { refusalError } from '../spending/refusal.js';
import { fundsCheck } from '../transfers/treasury.js';
import {
  insertWithdrawal,
  presentWithdrawal,
  readWithdrawal,
  SELECT_WITHDRAWALS,
} from '../transfers/treasury-store.js';
import { refuseIfOff } from '../wallets/base-accounts.js';
import { readPayee } from '../wallets/payee.js';

async function answerWithdrawal(call: Call, id: string): Promise<TreasuryWithdrawal> {
  const row = await call.outcome(
    id,
    () => readWithdrawal(call.services.db, id),
    ({ status }) => status !== 'pending',
  );
  const withdrawal = presentWithdrawal(row);
  if (row.failure) throw refusalError({ violation: null, failure: row.failure }, { withdrawal });
  return withdrawal;
}

async function refuseOwn({ services: { db }, caller: { orgId } }: Call, to: string): Promise<void> {
  const own = await db.first(sql`
    select from organisations where id = ${orgId} and ${to} in (owner_address, base_address)
    union all select from wallets where org_id = ${orgId} and (address = ${to} or base_address = ${to} or spender = ${to})`);
  if (own) throw invalid('to', "is one of the organisation's own addresses; to fill a wallet, fund it");
}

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
      const { services, caller } = call;
      const { amount, to, chain_memo } = call.body;
      const recovered = await recoveredId(call, 'wdr', amount);
      if (recovered) return answerWithdrawal(call, recovered);
      const network = networkOf(to);
      refuseIfOff(services, network, 'to');
      const requireFunds = await fundsCheck(services, network, caller.orgId);
      await refuseOwn(call, to);
      const payee = await readPayee(services, to, true);
      if (payee.problem) throw invalid('to', payee.problem);
      const id = await call.commit(async (tx) => {
        const held = await requireFunds(tx, amount);
        const id = taggedId('wdr', call.tag);
        // No fee budget keeps an organisation from emptying its treasury into an account that exists.
        if (held !== amount || !payee.canReceive) {
          const lamports = payee.canReceive ? EXPECTED.signature : EXPECTED.account;
          await requireFees(tx, {
            orgId: caller.orgId,
            subject: id,
            lamports,
            network,
            allowance: WITHDRAWAL_ALLOWANCE,
          });
        }
        const asker = { key_id: caller.keyId, requested_by: caller.actor };
        await insertWithdrawal(services, tx, {
          id,
          org_id: caller.orgId,
          network,
          amount,
          recipient: to,
          chain_memo,
          ...asker,
        });
        return id;
      });
      return answerWithdrawal(call, id);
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
        select: sql`${SELECT_WITHDRAWALS} and org_id = ${caller.orgId}`,
        query,
        present: presentWithdrawal,
      }),
  }),
];
