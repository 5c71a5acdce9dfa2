import type { LaneKey, LaneResult } from '../../../contracts/workflows/delivery.js';
import type { Labels } from '../../../contracts/workflows/temporal.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { type Claim, takenBy } from './lease.js';
import { isLane } from './wake.js';

/** Of one subject, newest first. The lanes of older events are left to the sweep. */
const MAX_EVENTS = 200;
/** A search attribute holds 2 KB. */
const MAX_EVENT_LABELS = 20;
/** These follow from another event of the same workflow, which names it better. */
const SIDE_EFFECTS = ['budget.threshold', 'wallet.low_balance', 'session.expired'];

interface Subject {
  events: Array<{ id: string; type: string }>;
  webhook_ids: string[];
  lanes: LaneKey[];
}

function labelsOf({ events, webhook_ids }: Subject): Labels {
  const main = events.find(({ type }) => !SIDE_EFFECTS.includes(type)) ?? events[0];
  if (!main) return {};
  const EventId = events.slice(0, MAX_EVENT_LABELS).map((event) => event.id);
  return { EventId, EventType: main.type, ...(webhook_ids.length === 1 && { WebhookId: webhook_ids[0] }) };
}

/** Takes the lanes on which a subject's events wait, where no sender or workflow has them already. */
export async function claimSubject(
  db: Queryable,
  subjectId: string,
  holder: string,
): Promise<{ labels: Labels; claims: Claim[] }> {
  const askedAt = performance.now();
  // Lanes are locked in the order in which `emit` locks them.
  const subject = await db.one<Subject>(sql`
    with event as (
      select id, type from events where subject_id = ${subjectId} order by id desc limit ${MAX_EVENTS}
    ), delivery as (
      select webhook_id, lane, turn from deliveries where event_id = any(array(select id from event))
    ), free as (
      select l.webhook_id, l.name from lanes l join webhooks w on w.id = l.webhook_id
      where (l.webhook_id, l.name) in (select webhook_id, lane from delivery where turn is not null)
        and w.status = 'active' and l.workflow_id is null and l.lease_until < now() and l.due_at is not null
      order by l.webhook_id, l.name for no key update of l
    ), taken as (
      update lanes l set ${takenBy(holder)} from free f where (l.webhook_id, l.name) = (f.webhook_id, f.name)
      returning l.webhook_id as "webhookId", l.name as lane
    )
    select
      (select coalesce(json_agg(event order by id desc), '[]') from event) as events,
      array(select distinct webhook_id::text from delivery) as webhook_ids,
      (select coalesce(json_agg(taken), '[]') from taken) as lanes`);
  return { labels: labelsOf(subject), claims: subject.lanes.map((lane) => ({ ...lane, holder, askedAt })) };
}

/** Takes a lane for the workflow that looks after it, or says why not. */
export async function claimLane(
  db: Queryable,
  task: LaneKey & { isDue: boolean },
  workflowId: string,
  holder: string,
): Promise<Claim | LaneResult> {
  const askedAt = performance.now();
  const isOurs = sql`${isLane(task)} and workflow_id = ${workflowId}`;
  const isTaken = await db.run(sql`
    update lanes set ${takenBy(holder)}
    where ${isOurs} and lease_until < now() and (${task.isDue} or due_at <= clock_timestamp())`);
  if (isTaken) return { webhookId: task.webhookId, lane: task.lane, holder, askedAt };

  const lane = await db.first<{ failures: number; wait_ms: number }>(sql`
    select failures, ceil(extract(epoch from due_at - now()) * 1000)::float8 as wait_ms from lanes where ${isOurs}`);
  if (!lane) return { state: 'done' };
  if (task.isDue || lane.wait_ms <= 0) return { state: 'busy' };
  return { state: 'waiting', failures: lane.failures, waitMs: lane.wait_ms };
}
