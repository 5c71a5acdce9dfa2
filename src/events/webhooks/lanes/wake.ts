import { setTimeout as sleep } from 'node:timers/promises';
import {
  backlogWorkflowId,
  DELIVERY_SIGNALS,
  type DeliveryInput,
  deliveryWorkflowId,
  type LaneKey,
  type Setback,
} from '../../../contracts/workflows/delivery.js';
import { type Sql, sql, type Transaction } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { hostOf } from '../store.js';

/** More lanes than this are left for the next sweep. */
export const MAX_WOKEN = 500;
const WOKEN_AT_ONCE = 5;
/** A workflow that is committed and not yet started cannot be signalled, so it is given a moment. */
const START_TRIES = 10;
const START_PAUSE_MS = 100;

export const TEST_LANE = 'test';

export function isLane({ webhookId, lane }: LaneKey): Sql {
  return sql`webhook_id = ${webhookId} and name = ${lane}`;
}

/** Whether lane `l` of webhook `w` may send. */
export const maySend = sql`(
  w.status = 'active' or (w.status = 'degraded' and l.forced) or (w.status <> 'deleted' and l.name = 'test')
)`;

/** The id of the delivery that a row of `lanes` has its workflow for. */
export const deliveryOfWorkflow = sql`split_part(lanes.workflow_id, '/', 2)`;

/** Has the one workflow that sends a webhook's backlog look at its lanes, and starts it if need be. */
async function wakeBacklog({ workflows }: EventServices, webhookId: string): Promise<void> {
  const workflow = {
    type: 'webhookBacklog',
    id: backlogWorkflowId(webhookId),
    input: { webhookId },
    labels: { WebhookId: webhookId },
    summary: `Send what waits for ${webhookId}`,
  };
  await workflows.signalWithStart(workflow, DELIVERY_SIGNALS.wake, 'ALLOW_DUPLICATE');
}

/** For a lane that has been left to the backlog. A workflow that is at work finds it by itself. */
export async function wakeIdleBacklog(services: EventServices, webhookId: string): Promise<void> {
  const isIdle = sql`select from webhooks where id = ${webhookId} and draining_until < now()`;
  if (await services.db.first(isIdle)) await wakeBacklog(services, webhookId);
}

/** Gives a lane, which `tx` has locked, to a new workflow named after its oldest delivery. */
export async function startDeliveryWorkflow(
  { workflows, vault }: EventServices,
  tx: Transaction,
  key: LaneKey,
  setback?: Setback,
): Promise<void> {
  const head = await tx.first<{
    id: string;
    run: number;
    event_id: string;
    type: string;
    agent_id: string | null;
    destination: string;
  }>(sql`
    update deliveries d set workflows_started = workflows_started + 1 from events e
    where e.id = d.event_id and d.id = (
      select id from deliveries where webhook_id = ${key.webhookId} and lane = ${key.lane} and turn is not null
      order by turn limit 1
    )
    returning d.id, d.workflows_started as run, d.event_id, e.type, e.agent_id,
      (select destination from webhooks where id = d.webhook_id)`);
  if (!head) {
    await tx.run(
      sql`update lanes set due_at = null, failures = 0, forced = false, workflow_id = null where ${isLane(key)}`,
    );
    return;
  }
  const id = deliveryWorkflowId(head.id, head.run);
  await tx.run(sql`update lanes set workflow_id = ${id} where ${isLane(key)}`);
  await tx.run(sql`update deliveries set workflow_id = ${id} where id = ${head.id}`);
  const input: DeliveryInput = { webhookId: key.webhookId, lane: key.lane, deliveryId: head.id, setback };
  workflows.start(tx, {
    type: 'delivery',
    id,
    input,
    labels: {
      WebhookId: key.webhookId,
      EventId: [head.event_id],
      EventType: head.type,
      AgentId: head.agent_id ?? undefined,
    },
    summary: `Deliver ${head.type} to ${hostOf(vault, head)}`,
  });
}

/** Columns of lane `l` and webhook `w`, as a `SleepingLane`. */
export const sleepingLane = sql`
  l.webhook_id as "webhookId", l.name as lane, l.workflow_id as "workflowId", ${maySend} as "maySend",
  (l.workflow_id is null and l.failures = 0 and not l.forced and l.name <> 'test') as "isBacklog"`;

export interface SleepingLane extends LaneKey {
  workflowId: string | null;
  maySend: boolean;
  /** False if it has failed or was asked for, and so is to have a workflow of its own. */
  isBacklog: boolean;
}

/** Returns false if the workflow has ended or been terminated. */
async function wakeWorkflow({ db, workflows }: EventServices, workflowId: string): Promise<boolean> {
  for (let tries = 0; tries < START_TRIES; tries += 1) {
    const isStarting = await db.first(sql`select 1 from workflow_starts where workflow_id = ${workflowId}`);
    if (await workflows.signal(workflowId, DELIVERY_SIGNALS.wake)) return true;
    if (!isStarting) return false;
    await sleep(START_PAUSE_MS);
  }
  return true;
}

async function wakeLane(services: EventServices, lane: SleepingLane): Promise<void> {
  if (lane.workflowId && (await wakeWorkflow(services, lane.workflowId))) return;
  await services.db.transaction(async (tx) => {
    const isFree = await tx.run(sql`
      update lanes set workflow_id = null
      where ${isLane(lane)} and workflow_id is not distinct from ${lane.workflowId} and lease_until < now()`);
    if (isFree && lane.maySend) await startDeliveryWorkflow(services, tx, lane);
  });
}

/** Sees that a workflow looks at each lane: its own, a new one, or its webhook's backlog's. */
export async function wakeLanes(services: EventServices, all: SleepingLane[]): Promise<void> {
  const backlogs = all.filter((lane) => lane.isBacklog && lane.maySend).map(({ webhookId }) => webhookId);
  for (const webhookId of new Set(backlogs)) await wakeBacklog(services, webhookId);
  const lanes = all.filter(({ isBacklog }) => !isBacklog);
  for (let start = 0; start < lanes.length; start += WOKEN_AT_ONCE) {
    await Promise.all(lanes.slice(start, start + WOKEN_AT_ONCE).map((lane) => wakeLane(services, lane)));
  }
}

/** Wakes a webhook's lanes that are due, or the one named, once `tx` commits. If that fails, the sweep does. */
export function wakeAfterCommit(
  services: EventServices,
  tx: Transaction,
  webhookId: string,
  lane?: string,
): void {
  const due = sql`
    select ${sleepingLane} from lanes l join webhooks w on w.id = l.webhook_id
    where w.id = ${webhookId} and l.name = coalesce(${lane ?? null}, l.name) and l.due_at <= now()
      and (${maySend} or l.workflow_id is not null)
    order by l.workflow_id limit ${MAX_WOKEN}`;
  tx.afterCommit(() => {
    services.db
      .rows<SleepingLane>(due)
      .then((lanes) => wakeLanes(services, lanes))
      .catch((err) =>
        services.log.warn({ err, webhook_id: webhookId }, 'lanes are left for the sweep to wake'),
      );
  });
}
