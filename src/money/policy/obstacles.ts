// What stops a spend that its policy allows.

import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { NETWORKS } from '../../networks/registry.js';
import { clock } from '../../platform/clock.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { availableOn } from '../../store/accounts.js';
import type { PolicyRules } from '../../store/policies.js';
import type { WalletRow } from '../../store/wallets.js';
import type { Services } from '../services.js';

const REFUSALS_PER_HOUR = { calls: 5, window_seconds: 3600 };

export function insufficientFunds(
  { networks }: Pick<Services, 'networks'>,
  wallet: WalletRow,
  amount: bigint,
  network: NetworkName,
): Failure {
  const [available, needed] = [availableOn(wallet, network), amount].map(formatAmount);
  const { title } = NETWORKS[network];
  const message =
    networks.all.length > 1
      ? `The wallet has ${available} USDC available on ${title}, and ${needed} is needed. Fund it on ${title}.`
      : `The wallet has ${available} USDC available, and ${needed} is needed.`;
  return { code: 'insufficient_funds', message };
}

/** A transaction that the chain refuses costs a fee and counts in no window there, so such spends are counted here. */
export async function tooManyRefusals(
  db: Queryable,
  wallet: WalletRow,
  policy: PolicyRules,
): Promise<Failure | undefined> {
  for (const { calls, window_seconds } of [
    REFUSALS_PER_HOUR,
    ...(policy.rate_limit ? [policy.rate_limit] : []),
  ]) {
    if (!wallet.refused_at || clock.now() - wallet.refused_at.getTime() > window_seconds * 1000) continue;
    const { refused } = await db.one<{ refused: number }>(sql`
      select count(*)::int as refused from spends
      where wallet_id = ${wallet.id} and refused_at > now() - make_interval(secs => ${window_seconds}) and state = 'released'`);
    if (refused < calls) continue;
    const message = `The chain refused ${refused} of this wallet's payments in the last ${window_seconds} seconds, and each cost a fee. Try again later.`;
    return { code: 'too_many_refusals', message };
  }
  return undefined;
}

export async function noteRefusal(db: Queryable, spendId: string): Promise<void> {
  await db.run(sql`
    with refused as (update spends set refused_at = now() where id = ${spendId} and refused_at is null returning wallet_id)
    update wallets set refused_at = now() where id = (select wallet_id from refused)`);
}

/** For a payment `p`. An index has the same words. */
export const IS_UNDELIVERED = sql`p.call->>'outcome' = 'paid_no_content'`;

/** What the policy's `max_undelivered` counts. */
export async function countUndelivered(
  db: Queryable,
  { id, org_id }: WalletRow,
  { max_undelivered: most }: PolicyRules,
  domain: string | null,
): Promise<number> {
  if (!most || !domain) return 0;
  const { count } = await db.one<{ count: number }>(sql`
    select count(*)::int from payments p join spends s using (id)
    where p.org_id = ${org_id} and ${IS_UNDELIVERED} and p.settled_at > now() - make_interval(secs => ${most.window_seconds})
      and p.wallet_id = ${id} and s.domain = ${domain}`);
  return count;
}
