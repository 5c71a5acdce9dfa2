import { setTimeout as sleep } from 'node:timers/promises';
import { type Queryable, type Sql, sql } from '../../platform/db/database.js';

/** The first half of the advisory lock's key. The second is the organisation's hash. */
const LOCK_CLASS = sql`1702260340`;
const FIRST_PAUSE_MS = 5;
const MAX_PAUSE_MS = 250;

function lockId(orgId: string): Sql {
  return sql`(hashtext(${orgId}) & 2147483647)`;
}

/** Marks a transaction as one that writes events, before it takes a position. It never blocks. */
export function writerLock(orgId: string): Sql {
  return sql`pg_advisory_xact_lock_shared(${LOCK_CLASS}, ${lockId(orgId)})`;
}

/** What `Changes` publishes when an organisation has new events. */
export function eventsKey(orgId: string): string {
  return `events/${orgId}`;
}

export async function lastPosition(db: Queryable, orgId: string): Promise<bigint> {
  const { position } = await db.one<{ position: bigint }>(sql`
    select coalesce(max(position), 0) as position from events where org_id = ${orgId}`);
  return position;
}

async function writers(db: Queryable, orgId: string): Promise<string[]> {
  const rows = await db.rows<{ virtualtransaction: string }>(sql`
    select virtualtransaction from pg_locks
    where locktype = 'advisory' and classid = ${LOCK_CLASS} and objid = ${lockId(orgId)}::oid and objsubid = 2`);
  return rows.map((row) => row.virtualtransaction);
}

/**
 * Waits for the transactions that are writing events now. After it, nothing can still appear below a position
 * that was read before it. Watching their locks, and not asking for one, keeps a reader from delaying a payment.
 */
export async function awaitWriters(db: Queryable, orgId: string, signal: AbortSignal): Promise<void> {
  let open = await writers(db, orgId);
  for (let pause = FIRST_PAUSE_MS; open.length > 0; pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
    await sleep(pause, undefined, { signal });
    const current = await writers(db, orgId);
    open = open.filter((writer) => current.includes(writer));
  }
}
