import { randomUUID } from 'node:crypto';
import type { DeliveryStatus } from '../../../contracts/schemas/delivery.js';
import type { LaneKey, LaneResult } from '../../../contracts/workflows/delivery.js';
import type { Labels } from '../../../contracts/workflows/temporal.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { type Claim, takenBy } from './lease.js';
import { isPaced, takeTurns } from './turns.js';
import { isLane, TEST_LANE, wakeIdleBacklog } from './wake.js';

/** Of one subject, newest first. The lanes of older events are left to the sweep. */
const MAX_EVENTS = 200;
/** A search attribute holds 2 KB. */
const MAX_EVENT_LABELS = 20;
/** These follow from another event of the same workflow, which names it better. */
const SIDE_EFFECTS = ['budget.threshold', 'wallet.low_balance', 'session.expired'];

interface Subject {
  events: Array<{ id: string; type: string }>;
  deliveries: Array<LaneKey & { eventType: string; status: DeliveryStatus }>;
  lanes: LaneKey[];
  /** Free lanes of paced webhooks whose backlog has no workflow at work. */
  paced: LaneKey[];
}

export function labelsOf({ events, deliveries }: Subject): Labels {
  const webhook_ids = [...new Set(deliveries.map(({ webhookId }) => webhookId))];
  const main = events.find(({ type }) => !SIDE_EFFECTS.includes(type)) ?? events[0];
  if (!main) return {};
  const EventId = events.slice(0, MAX_EVENT_LABELS).map((event) => event.id);
  return { EventId, EventType: main.type, ...(webhook_ids.length === 1 && { WebhookId: webhook_ids[0] }) };
}

/** Takes the lanes on which a subject's events wait, where no sender or workflow has them already. */
export async function claimSubject(db: Queryable, subjectId: string): Promise<Subject & { claims: Claim[] }> {
  const [holder, askedAt] = [randomUUID(), performance.now()];
  // Lanes are locked in the order in which `emit` locks them.
  const subject = await db.one<Subject>(sql`
    with event as (
      select id, type from events where subject_id = ${subjectId} order by id desc limit ${MAX_EVENTS}
    ), delivery as (
      select webhook_id as "webhookId", lane, status, (select type from event where id = event_id) as "eventType"
      from deliveries where event_id = any(array(select id from event))
    ), free as (
      select l.webhook_id as "webhookId", l.name as lane, ${isPaced} as is_paced, w.draining_until > now() as is_draining
      from lanes l join webhooks w on w.id = l.webhook_id
      where (l.webhook_id, l.name) in (select "webhookId", lane from delivery where status = 'pending')
        and w.status = 'active' and l.workflow_id is null and l.lease_until < now() and l.due_at is not null
      order by l.webhook_id, l.name for no key update of l
    ), taken as (
      update lanes l set ${takenBy(holder)} from free f where (l.webhook_id, l.name) = (f."webhookId", f.lane) and not is_paced
      returning l.webhook_id as "webhookId", l.name as lane
    )
    select (select coalesce(json_agg(event order by id desc), '[]') from event) as events,
      (select coalesce(json_agg(delivery), '[]') from delivery) as deliveries,
      (select coalesce(json_agg(taken), '[]') from taken) as lanes,
      (select coalesce(json_agg(free), '[]') from free where is_paced and not is_draining) as paced`);
  return { ...subject, claims: subject.lanes.map((lane) => ({ ...lane, holder, askedAt })) };
}

/** Takes a lane for the workflow that looks after it, or says why not. */
export async function claimLane(
  services: EventServices,
  task: LaneKey & { isDue: boolean },
  workflowId: string,
): Promise<Claim | LaneResult> {
  const { db } = services;
  const { webhookId } = task;
  const isOurs = sql`${isLane(task)} and workflow_id = ${workflowId}`;
  const lane = await db.first<{ failures: number; forced: boolean; is_held: boolean; wait_ms: number }>(sql`
    select failures, forced, lease_until >= now() as is_held,
      ceil(extract(epoch from due_at - clock_timestamp()) * 1000)::float8 as wait_ms
    from lanes where ${isOurs}`);
  if (!lane) return { state: 'done' };
  if (!task.isDue && lane.wait_ms > 0)
    return { state: 'waiting', failures: lane.failures, waitMs: lane.wait_ms };
  if (lane.is_held) return { state: 'busy' };

  const isAsRead = sql`${isOurs} and failures = ${lane.failures}`;
  const isAsked = lane.forced || task.lane === TEST_LANE;
  const { claims, waitMs } = await takeTurns(db, { webhookId, lanes: isAsRead, most: 1, isAsked });
  if (claims[0]) return claims[0];
  await db.run(sql`
    update lanes set wants_turn = true, due_at = least(due_at, now()) where ${isAsRead} and lease_until < now()`);
  await wakeIdleBacklog(services, webhookId);
  return { state: 'queued', waitMs };
}
