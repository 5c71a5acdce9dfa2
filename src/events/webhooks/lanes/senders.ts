import { randomUUID } from 'node:crypto';
import type { DeliveryInput, LaneKey, LaneResult } from '../../../contracts/workflows/delivery.js';
import type { Labels } from '../../../contracts/workflows/temporal.js';
import { sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { claimLane, claimSubject } from './claim.js';
import { type Drain, drainLane } from './drain.js';
import { type Claim, holdLease, released } from './lease.js';
import { isLane, startDeliveryWorkflow } from './wake.js';

/** How long an event's own workflow waits for its first attempts. */
const FIRST_SEND_WAIT_MS = 500;
/** A first sender starts no request after this. What is left of the lane goes to a delivery workflow. */
const FIRST_SEND_MS = 5000;
/** One activity's share of a backlog. */
const SLICE_MS = 20_000;
/** In one worker. Bounds the slots and sockets that a receiver which hangs can take. */
const MAX_LANES_PER_WEBHOOK = 100;

export interface LaneTask extends Omit<DeliveryInput, 'setback'> {
  /** The workflow's timer has fired. Its clock decides that, not the database's. */
  isDue: boolean;
}

/** The two callers of `drainLane` in one worker. */
export interface Senders {
  /** The last step of an event's workflow. Answers the labels by which its events can be found. */
  sendFirst(subjectId: string, workflowId: string): Promise<Labels>;
  /** The step of a delivery workflow. */
  sendDue(task: LaneTask, workflowId: string, shutdown: AbortSignal): Promise<LaneResult>;
}

export function createSenders(services: EventServices): Senders {
  const { db, log } = services;
  const lanesAtWork = new Map<string, number>();

  function count(webhookId: string, change: number): void {
    const lanes = (lanesAtWork.get(webhookId) ?? 0) + change;
    if (lanes === 0) lanesAtWork.delete(webhookId);
    else lanesAtWork.set(webhookId, lanes);
  }

  function hasRoom({ webhookId }: LaneKey): boolean {
    return (lanesAtWork.get(webhookId) ?? 0) < MAX_LANES_PER_WEBHOOK;
  }

  /** Frees a lane that still has work. If it has no workflow, it gets one. */
  function passOn(claim: Claim): Promise<void> {
    return db.transaction(async (tx) => {
      const lane = await tx.first<{ workflow_id: string | null }>(sql`
        update lanes set ${released} where ${isLane(claim)} and holder = ${claim.holder} returning workflow_id`);
      if (lane?.workflow_id === null) await startDeliveryWorkflow(services, tx, claim);
    });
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

  // A slow request is neither cut off nor waited for: it runs on under its lease, outside any activity's slot,
  // and logs its own outcome. If the worker dies meanwhile, the lease runs out and the sweep wakes the lane.
  async function sendFirst(subjectId: string, workflowId: string): Promise<Labels> {
    const { labels, claims } = await claimSubject(db, subjectId, randomUUID());
    const sending = claims.map((claim) =>
      (hasRoom(claim) ? work(claim, { workflowId, durationMs: FIRST_SEND_MS }) : passOn(claim)).catch((err) =>
        log.warn({ err, webhook_id: claim.webhookId }, 'a lane is left for a later sender'),
      ),
    );
    await new Promise<unknown>((resolve) => {
      const timer = setTimeout(resolve, FIRST_SEND_WAIT_MS);
      Promise.all(sending)
        .finally(() => clearTimeout(timer))
        .then(resolve);
    });
    return labels;
  }

  async function sendDue(task: LaneTask, workflowId: string, shutdown: AbortSignal): Promise<LaneResult> {
    if (!hasRoom(task)) return { state: 'busy' };
    const claim = await claimLane(db, task, workflowId, randomUUID());
    if ('state' in claim) return claim;
    return work(claim, { workflowId, deliveryId: task.deliveryId, durationMs: SLICE_MS }, shutdown);
  }

  return { sendFirst, sendDue };
}
