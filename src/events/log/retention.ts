import { type Database, sql, type Transaction } from '../../platform/db/database.js';
import { firstIdAt } from './log.js';

const DAY_MS = 86_400_000;
const BATCH = 1000;
const BATCHES_PER_CALL = 10;

/** Returns whether there is more to look at. */
async function forgetBatch(tx: Transaction, beforeId: string): Promise<boolean> {
  const cursor = await tx.first<{ event_id: string }>(
    sql`select event_id from retention_cursor for update skip locked`,
  );
  if (!cursor) return false;
  // The lock keeps a replay from queueing an event that is about to go.
  const old = await tx.rows<{ id: string }>(sql`
    select id from events where id > ${cursor.event_id} and id < ${beforeId}
    order by id limit ${BATCH} for update skip locked`);
  const ids = old.map((event) => event.id);
  await tx.run(sql`delete from deliveries where event_id = any(${ids}) and turn is null`);
  await tx.run(sql`
    delete from events e where id = any(${ids}) and not exists (select from deliveries where event_id = e.id)`);
  const last = ids[BATCH - 1];
  await tx.run(sql`update retention_cursor set event_id = ${last ?? ''} where event_id <> ${last ?? ''}`);
  return last !== undefined;
}

/** Removes old events and their finished deliveries, a bounded number a call. What still waits is kept. */
export async function forgetOldEvents(db: Database, retentionDays: number, now = Date.now()): Promise<void> {
  const beforeId = firstIdAt(Math.max(0, Math.floor(now - retentionDays * DAY_MS)));
  for (let batch = 0; batch < BATCHES_PER_CALL; batch += 1) {
    if (!(await db.transaction((tx) => forgetBatch(tx, beforeId)))) return;
  }
}
