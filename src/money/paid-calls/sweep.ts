import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';

const REMOVAL_BATCH = 1000;

/** Removes the requests and responses of paid calls that ended long ago. */
export async function sweepPaidCalls(services: Services): Promise<void> {
  const { db, options } = services;
  const cutoff = sql`now() - make_interval(days => ${options.retentionDays})`;
  await db.run(sql`
    delete from paid_calls where id in (
      select c.id from paid_calls c join payments p on p.id = c.id
      where c.created_at < ${cutoff} and coalesce(c.answered_at, c.created_at) < ${cutoff}
        and p.status in ('settled', 'blocked', 'failed')
      limit ${REMOVAL_BATCH})`);
  await db.run(sql`delete from call_leases where expires_at < now()`);
}
