import type {
  BacklogResult,
  DeliveryInput,
  FirstSent,
  LaneKey,
  LaneResult,
} from '../../../contracts/workflows/delivery.js';
import { sql } from '../../../platform/db/database.js';
import { allowance } from '../../../platform/quota.js';
import type { EventServices } from '../../services.js';
import { SLICE_MS, sendBacklog } from './backlog.js';
import { claimLane, claimSubject, labelsOf } from './claim.js';
import { type Drain, drainLane } from './drain.js';
import { readReports, reportsOfSent } from './explain.js';
import { type Claim, holdLease, released } from './lease.js';
import { takeTurns } from './turns.js';
import { deliveryOfWorkflow, isLane, wakeIdleBacklog } from './wake.js';

/** How long an event's own workflow waits for its first attempts. */
const FIRST_SEND_WAIT_MS = 500;
/** No request is started after this. What is left of the lane waits for its next turn in the backlog. */
const TURN_MS = 5000;
/** In one worker. Bounds the slots and sockets that a receiver which hangs can take. */
const MAX_LANES_PER_WEBHOOK = 100;
/** In one worker: the lanes of failed deliveries, each of which holds an activity's slot while it is sent. */
const HELD_SLOTS = { forKey: 1000, inAll: 4000 };

export interface LaneTask extends Omit<DeliveryInput, 'setback'> {
  /** The workflow's timer has fired. Its clock decides that, not the database's. */
  isDue: boolean;
}

/** The callers of `drainLane` in one worker. */
export interface Senders {
  /** The last step of an event's workflow. */
  sendFirst(subjectId: string, workflowId: string): Promise<FirstSent>;
  /** The step of a delivery's workflow. */
  sendDue(task: LaneTask, workflowId: string, shutdown: AbortSignal): Promise<LaneResult>;
  /** The step of a backlog's workflow. */
  sendWaiting(webhookId: string, workflowId: string, shutdown: AbortSignal): Promise<BacklogResult>;
}

/** Resolves with undefined if `work` takes longer than `ms`. */
async function within<Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, ms, undefined);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

export function createSenders(services: EventServices): Senders {
  const { db, log } = services;
  const lanesAtWork = new Map<string, number>();
  const takeSlot = allowance(HELD_SLOTS);

  function count(webhookId: string, change: number): void {
    const lanes = (lanesAtWork.get(webhookId) ?? 0) + change;
    if (lanes === 0) lanesAtWork.delete(webhookId);
    else lanesAtWork.set(webhookId, lanes);
  }

  function roomFor(webhookId: string): number {
    return MAX_LANES_PER_WEBHOOK - (lanesAtWork.get(webhookId) ?? 0);
  }

  /** Frees a lane that still has work. It goes to the backlog, unless its workflow's own delivery still waits. */
  async function passOn(claim: Claim): Promise<undefined> {
    const lane = await db.first<{ workflow_id: string | null }>(sql`
      update lanes set ${released}, workflow_id = case when exists (
        select from deliveries where id = ${deliveryOfWorkflow} and turn is not null
      ) then workflow_id end
      where ${isLane(claim)} and holder = ${claim.holder} returning workflow_id`);
    if (lane?.workflow_id === null) await wakeIdleBacklog(services, claim.webhookId);
  }

  async function work(
    claim: Claim,
    drain: Omit<Drain, 'lease'>,
    shutdown?: AbortSignal,
  ): Promise<LaneResult> {
    const lease = holdLease(services, claim, shutdown);
    let result: LaneResult = { state: 'more' };
    count(claim.webhookId, 1);
    try {
      result = await drainLane(services, { ...drain, lease });
      return result;
    } finally {
      count(claim.webhookId, -1);
      lease.stopRenewing();
      if (result.state === 'more') await passOn(claim);
    }
  }

  const leave =
    ({ webhookId }: LaneKey) =>
    (err: unknown): undefined => {
      log.warn({ err, webhook_id: webhookId }, 'a lane is left for a later sender');
    };

  // A slow request is neither cut off nor waited for: it runs on under its lease, outside any activity's slot,
  // and logs its own outcome. If the worker dies meanwhile, the lease runs out and the sweep wakes the lane.
  function takeTurn(claim: Claim, workflowId: string): Promise<LaneResult | undefined> {
    const turn =
      roomFor(claim.webhookId) > 0 ? work(claim, { workflowId, durationMs: TURN_MS }) : passOn(claim);
    return turn.catch(leave(claim));
  }

  async function takePacedTurn(key: LaneKey, workflowId: string): Promise<LaneResult | undefined> {
    const lanes = sql`${isLane(key)} and workflow_id is null and due_at is not null`;
    const { claims } = await takeTurns(db, { webhookId: key.webhookId, lanes, most: 1 });
    if (claims[0]) return takeTurn(claims[0], workflowId);
    await wakeIdleBacklog(services, key.webhookId);
    return undefined;
  }

  async function sendFirst(subjectId: string, workflowId: string): Promise<FirstSent> {
    const subject = await claimSubject(db, subjectId);
    const { claims, paced, deliveries, events } = subject;
    const turns = [
      ...claims.map((claim) => takeTurn(claim, workflowId)),
      ...paced.map((key) => takePacedTurn(key, workflowId).catch(leave(key))),
    ];
    const results = await within(FIRST_SEND_WAIT_MS, Promise.all(turns));
    const emptied = claims.filter((_, index) => {
      const result = results?.[index];
      return result?.state === 'done' && result.isEmptied;
    });
    const isSent = ({ webhookId, lane, status }: (typeof deliveries)[number]): boolean =>
      status === 'delivered' ||
      (status === 'pending' && emptied.some((one) => one.webhookId === webhookId && one.lane === lane));
    const reports = deliveries.every(isSent)
      ? reportsOfSent(deliveries.map(({ webhookId, eventType }) => ({ webhookId, eventType })))
      : await readReports(
          db,
          events.map(({ id }) => id),
        );
    return { ...labelsOf(subject), deliveries: reports };
  }

  async function sendDue(task: LaneTask, workflowId: string, shutdown: AbortSignal): Promise<LaneResult> {
    if (roomFor(task.webhookId) <= 0) return { state: 'busy' };
    const owner = await db.first<{ org_id: string }>(
      sql`select org_id from webhooks where id = ${task.webhookId}`,
    );
    const orgId = owner?.org_id ?? '';
    if (!takeSlot(orgId, 1)) return { state: 'busy' };
    try {
      const claim = await claimLane(services, task, workflowId);
      if ('state' in claim) return claim;
      return await work(claim, { workflowId, deliveryId: task.deliveryId, durationMs: SLICE_MS }, shutdown);
    } finally {
      takeSlot(orgId, -1);
    }
  }

  function sendWaiting(webhookId: string, workflowId: string, shutdown: AbortSignal): Promise<BacklogResult> {
    const send = (claim: Claim): Promise<unknown> => takeTurn(claim, workflowId);
    return sendBacklog(services, webhookId, { room: () => roomFor(webhookId), send, shutdown });
  }

  return { sendFirst, sendDue, sendWaiting };
}
