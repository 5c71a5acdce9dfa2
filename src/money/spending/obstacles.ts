// What stops a spend that its policy allows.

import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { FEE_LIMITS, type FeeLimits } from '../fees/budget.js';
import type { PolicyRules } from '../policies/store.js';
import { isDuplicate } from '../restores/recovered.js';
import { availableIn, type WalletRow } from '../wallets/store.js';

const REFUSALS_PER_HOUR = { calls: 5, window_seconds: 3600 };

export const KEY_REVOKED: Failure = {
  code: 'key_revoked',
  message: 'The key that asked for it was revoked. Nothing moved.',
};

export const FROZEN_FIRST: Failure = {
  code: 'wallet_frozen',
  message: 'The wallet was frozen first. Nothing moved.',
};

export const DUPLICATE_REQUEST: Failure = {
  code: 'duplicate_request',
  message:
    'This request was carried out before the database was restored. Repeat it under its Idempotency-Key to get that result.',
};

export function insufficientFunds(wallet: WalletRow, amount: bigint, network: NetworkName): Failure {
  const [available, needed] = [availableIn(wallet, network), amount].map(formatAmount);
  const name = network === 'base' ? 'Base' : 'Solana';
  const message = wallet.base_address
    ? `The wallet has ${available} USDC available on ${name}, and ${needed} is needed. Fund it on ${name}.`
    : `The wallet has ${available} USDC available, and ${needed} is needed.`;
  return { code: 'insufficient_funds', message };
}

export interface Conditions extends FeeLimits {
  is_revoked: boolean;
  is_duplicate: boolean;
  is_call: boolean;
  org_budget: bigint | null;
}

/** Read behind `lockSpend`, in the same round trip. */
export function readConditions(db: Queryable, spendId: string): Promise<Conditions> {
  return db.one<Conditions>(sql`
    select exists (select from api_keys where id = s.key_id and revoked_at is not null) as is_revoked,
      ${isDuplicate(sql`s.id`)} as is_duplicate,
      exists (select from paid_calls where id = s.id) as is_call,
      ${FEE_LIMITS}, o.daily_budget as org_budget
    from spends s join organisations o on o.id = s.org_id where s.id = ${spendId}`);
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
    if (!wallet.refused_at || Date.now() - wallet.refused_at.getTime() > window_seconds * 1000) continue;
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
