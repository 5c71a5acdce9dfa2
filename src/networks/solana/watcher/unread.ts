import { type Queryable, sql } from '../../../platform/db/database.js';
import type { Landed } from '../../rail.js';

/** So that a flood of them cannot crowd out new deposits. */
const RETRIES_PER_SCAN = 20;

export interface Unread extends Landed {
  reason: string;
}

/** The pause before the next try is a tenth of the time since the first, up to an hour. */
export async function noteUnread(
  db: Queryable,
  tokenAccount: string,
  { signature, slot, reason }: Unread,
): Promise<void> {
  await db.run(sql`
    insert into unread_transactions as u (token_account, signature, slot, reason, retry_at)
    values (${tokenAccount}, ${signature}, ${slot}, ${reason}, now())
    on conflict (token_account, signature) do update
    set reason = excluded.reason, retry_at = now() + least((now() - u.created_at) / 10, interval '1 hour')`);
}

export async function forgetUnread(db: Queryable, tokenAccount: string, signature: string): Promise<void> {
  await db.run(
    sql`delete from unread_transactions where token_account = ${tokenAccount} and signature = ${signature}`,
  );
}

export function unreadOf(db: Queryable, tokenAccount: string): Promise<Unread[]> {
  return db.rows<Unread>(sql`
    select signature, slot::float8, reason from unread_transactions where token_account = ${tokenAccount} order by slot`);
}

export function dueForRetry(db: Queryable, tokenAccount: string): Promise<Landed[]> {
  return db.rows<Landed>(sql`
    select signature, slot::float8 from unread_transactions where token_account = ${tokenAccount} and retry_at <= now()
    order by retry_at limit ${RETRIES_PER_SCAN}`);
}

/** The token accounts that have a transaction to try again. */
export async function accountsWithRetries(db: Queryable): Promise<Set<string>> {
  const rows = await db.rows<{ token_account: string }>(sql`
    select distinct token_account from unread_transactions where retry_at <= now()`);
  return new Set(rows.map(({ token_account }) => token_account));
}
