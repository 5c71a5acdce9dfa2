import { formatAmount } from '../../../contracts/amount.js';
import { taggedId } from '../../../contracts/ids.js';
import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import {
  type TreasuryWithdrawal,
  treasuryWithdrawal,
  withdrawFromTreasury,
} from '../../../contracts/schemas/wallet.js';
import { EXPECTED } from '../../../networks/fees.js';
import { isOrgAddress } from '../../../networks/registry.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { ApiError, invalid } from '../../../platform/errors.js';
import { readAccounts, reservedOn } from '../../../store/accounts.js';
import { readOrg } from '../../../store/orgs.js';
import { readTransfer } from '../../../store/transfers.js';
import { requireFees, WITHDRAWAL_ALLOWANCE } from '../../policy/fee-budget.js';
import { type Call, type Route, route, type Services } from '../../services.js';
import { refusalError } from '../refusal.js';
import { recoveredId } from '../repeats.js';
import { presentWithdrawal, refuseIfTooManyPending, startTransfer } from './store.js';

async function answerWithdrawal(call: Call, id: string): Promise<TreasuryWithdrawal> {
  const row = await call.outcome(
    id,
    () => readTransfer(call.services.db, id),
    ({ status }) => status !== 'pending',
  );
  const withdrawal = presentWithdrawal(row);
  if (row.failure) throw refusalError({ violation: null, failure: row.failure }, { withdrawal });
  return withdrawal;
}

async function refuseOwn({ services: { db }, caller: { orgId } }: Call, to: string): Promise<void> {
  const own = await db.first(sql`select where ${isOrgAddress(orgId, to)}`);
  if (own) throw invalid('to', "is one of the organisation's own addresses; to fill a wallet, fund it");
}

/**
 * Returns a check that the treasury holds an amount, which returns what it holds. The chain has the last word. This only
 * spares a fee, so it does not wait for a node that is unavailable.
 */
export async function fundsCheck(
  { db, networks }: Services,
  name: NetworkName,
  orgId: string,
): Promise<(tx: Transaction, amount: bigint) => Promise<bigint | undefined>> {
  const network = networks.get(name);
  const { address, tokenAccount } = await network.treasuryOf(await readOrg(db, orgId));
  const onChain = await network.balanceOf(tokenAccount).catch(() => undefined);

  async function promised(tx: Transaction): Promise<bigint> {
    if (!network.transfers.staysValid) return 0n;
    tx.write(sql`select pg_advisory_xact_lock(hashtextextended(${`treasury/${orgId}`}, 0))`);
    return reservedOn(await readAccounts(tx, orgId), name);
  }

  return async (tx, amount) => {
    if (onChain === undefined) return undefined;
    const held = onChain - (await promised(tx));
    if (held >= amount) return held;
    const message = `The treasury holds ${formatAmount(held)} USDC, and ${formatAmount(amount)} is needed. Send USDC to ${address}.`;
    throw new ApiError(422, 'insufficient_funds', message);
  };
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
      const { name: network, readPayee } = services.networks.requireFor(
        await readAccounts(services.db, caller.orgId),
        call.body,
      );
      const requireFunds = await fundsCheck(services, network, caller.orgId);
      await refuseOwn(call, to);
      const payee = await readPayee(to, true);
      if (payee.problem) throw invalid('to', payee.problem);
      const id = await call.commit(async (tx) => {
        await refuseIfTooManyPending(tx, caller.orgId);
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
        const asker = { key_id: caller.keyId, requested_by: caller.actor, is_keyed: call.tag !== undefined };
        await startTransfer(services, tx, {
          id,
          wallet_id: null,
          kind: 'withdrawal',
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
        select: sql`select * from transfers where wallet_id is null and org_id = ${caller.orgId}`,
        query,
        present: presentWithdrawal,
      }),
  }),
];
