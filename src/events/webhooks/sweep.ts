import { type Database, sql } from '../../platform/db/database.js';
import { forgetOldEvents } from '../log/retention.js';
import type { EventServices } from '../services.js';
import { announceRecoveries } from './lanes/spells.js';
import { MAX_WOKEN, maySend, type SleepingLane, sleepingLane, wakeLanes } from './lanes/wake.js';

const PURGE_BATCH = 10_000;

/**
 * Work that is only just due is most likely about to be taken. A lane that was woken and has not moved since
 * waits for a free slot, so it is not signalled again at every sweep.
 */
const isNeglected = sql`
  l.lease_until < now() and l.due_at < now() - interval '3 seconds'
  and (${maySend} or (w.status = 'deleted' and l.workflow_id is not null))
  and (l.workflow_id is not null or l.forced or l.name = 'test' or w.draining_until < now())
  and (l.workflow_id is null or l.swept_at < l.due_at or l.swept_at < now() - interval '25 seconds')`;

function takeNeglected(db: Database): Promise<SleepingLane[]> {
  return db.rows(sql`
    with neglected as (
      select ${sleepingLane} from lanes l join webhooks w on w.id = l.webhook_id where ${isNeglected}
      order by l.swept_at limit ${MAX_WOKEN} for no key update of l skip locked
    )
    update lanes set swept_at = now() from neglected n where (webhook_id, name) = (n."webhookId", n.lane)
    returning n.*`);
}

/** Removes a batch of what deleted webhooks have left. Their rows stay for an hour, for events still committing. */
async function purgeDeleted(db: Database): Promise<void> {
  const deleted = sql`select id from webhooks where status = 'deleted'`;
  await db.run(sql`
    delete from deliveries where id = any(array(
      select d.id from (${deleted}) w, lateral (
        select id from deliveries where webhook_id = w.id order by status, id limit ${PURGE_BATCH}
      ) d limit ${PURGE_BATCH}
    ))`);
  await db.run(
    sql`delete from lanes where webhook_id in (${deleted}) and workflow_id is null and lease_until < now()`,
  );
  await db.run(sql`
    delete from webhooks w where status = 'deleted' and deleted_at < now() - interval '1 hour'
      and (select id from deliveries where webhook_id = w.id order by status, id limit 1) is null
      and not exists (select from lanes where webhook_id = w.id)`);
}

/** Wakes lanes that have work and no holder, and applies retention. Returns how many lanes it woke. */
export async function sweepWebhooks(services: EventServices): Promise<number> {
  const lanes = await takeNeglected(services.db);
  await wakeLanes(services, lanes);
  await announceRecoveries(services);
  await purgeDeleted(services.db);
  await forgetOldEvents(services.db, services.options.retentionDays);
  return lanes.length;
}
