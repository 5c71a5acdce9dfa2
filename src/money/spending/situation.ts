// Gathers what the rules need to know.

import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { readSession } from '../sessions/store.js';
import { periodsOf } from '../wallets/calendar.js';
import type { WalletRow } from '../wallets/store.js';
import type { Conditions } from './obstacles.js';
import type { Situation } from './rules.js';
import type { SpendRow, SpendUnderPolicy } from './store.js';
import { type Way, wayOf } from './ways.js';

type Asked = Pick<Situation, 'wallet' | 'policy' | 'org'> & {
  spend: Situation['spend'] & Pick<SpendRow, 'session_id'>;
};

export async function situationOf(
  db: Queryable,
  { wallet, spend, policy, org }: Asked,
  chainTime: number,
): Promise<Situation> {
  const session = spend.session_id ? await readSession(db, spend.session_id) : null;
  return { spend, wallet, policy, org, session, chainTime, now: new Date() };
}

export function sourceOf(way: Way): Situation['spend']['source'] {
  return way === 'float' || way === 'base' ? way : undefined;
}

/** What an organisation's wallets have spent in the day of UTC or reserved. One statement, so no booking falls between the two. */
export async function orgSpend(
  db: Queryable,
  orgId: string,
  now: number,
  exceptWalletId = '',
): Promise<bigint> {
  const { sum } = await db.one<{ sum: bigint }>(sql`
    select coalesce(sum(reserved + case when utc_day >= ${periodsOf(now).day} then utc_day_spend else 0 end), 0)::bigint as sum
    from wallets where org_id = ${orgId} and id <> ${exceptWalletId}`);
  return sum;
}

/** Only an organisation with a budget takes this lock, and only from the check until its reservation commits. */
export async function lockOrgBudget(
  tx: Transaction,
  { id, org_id }: WalletRow,
  budget: bigint | null,
  now: number,
): Promise<Situation['org']> {
  if (budget === null) return undefined;
  tx.write(sql`select pg_advisory_xact_lock(hashtextextended(${`budget/${org_id}`}, 0))`);
  return { budget, others: await orgSpend(tx, org_id, now, id) };
}

async function payeesOf(db: Queryable, spendId: string): Promise<string[]> {
  const rows = await db.rows<{ payee: string }>(sql`
    select payee from payments where id = ${spendId}
    union select leg->>'to' from payments, jsonb_array_elements(legs->'list') leg where id = ${spendId}
    union select w.address from escrows e join wallets w on w.id = e.to_wallet_id where e.id = ${spendId}`);
  return rows.map(({ payee }) => payee);
}

/** For a spend under `lockSpend`. */
export async function lockedSituation(
  tx: Transaction,
  locked: SpendUnderPolicy,
  { org_budget, is_call }: Conditions,
  chainTime: number,
): Promise<Situation> {
  const payees = locked.policy.allowed_payees ? await payeesOf(tx, locked.spend.id) : undefined;
  const spend = { ...locked.spend, payees, source: sourceOf(wayOf(locked, is_call)) };
  const org = await lockOrgBudget(tx, locked.wallet, org_budget, chainTime);
  return situationOf(tx, { ...locked, spend, org }, chainTime);
}
