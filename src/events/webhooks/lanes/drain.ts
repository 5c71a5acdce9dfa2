import type { LaneResult } from '../../../contracts/workflows/delivery.js';
import { sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { lockWebhook } from '../store.js';
import { type Sent, senderFor } from './attempt.js';
import { type Batch, readBatch } from './batch.js';
import { type Failed, LeaseLost, recordFailure } from './failure.js';
import { released } from './lease.js';
import { recordSuccesses, type Turn } from './record.js';
import { setStatus } from './status.js';

const FIRST_BATCH = 16;
const MAX_BATCH = 256;
/** Bounds what a crash sends twice, and how long a change to the webhook goes unnoticed. */
const BATCH_MS = 250;

export interface Drain extends Turn {
  /** Set when the sender is a delivery workflow: the delivery that it is named after. */
  deliveryId?: string;
  /** After this long the drain answers `more`, and still holds the lane. */
  durationMs: number;
}

interface Progress {
  successes: Sent[];
  failed?: Failed;
  isInterrupted?: true;
}

/** Sends in order until one fails or the batch's time is up. A paused webhook is sent just one. */
async function sendBatch(services: EventServices, { lease }: Drain, batch: Batch): Promise<Progress> {
  const send = senderFor(services, batch, lease.signal);
  const endsAt = batch.status === 'active' ? performance.now() + BATCH_MS : 0;
  const successes: Sent[] = [];
  for (const delivery of batch.deliveries) {
    const sent = lease.isLive() ? await send(delivery) : undefined;
    if (!sent) return { successes, isInterrupted: true };
    if (sent.failure) return { successes, failed: { ...sent, failure: sent.failure } };
    successes.push(sent);
    if (performance.now() >= endsAt) break;
  }
  return { successes };
}

function resumeAfterProbe(services: EventServices, batch: Batch): Promise<void> {
  return services.db.transaction(async (tx) => {
    const webhook = await lockWebhook(tx, batch.id);
    if (webhook?.status === 'degraded') await setStatus(services, tx, webhook, 'active');
  });
}

/** Lets go of a paused lane, unless it has been woken since. A workflow stays with it while its delivery waits. */
async function park({ db }: EventServices, drain: Drain, batch: Batch): Promise<LaneResult | undefined> {
  const stays = batch.status !== 'deleted' && batch.deliveries[0]?.id === drain.deliveryId;
  const isParked = await db.run(sql`
    update lanes set ${released}, workflow_id = case when ${stays} then workflow_id end
    where ${drain.lease.isMine} and version = ${batch.lane_version}`);
  if (!isParked) return undefined;
  return stays ? { state: 'paused' } : { state: 'done' };
}

/** Sends what is due on a lane that the caller holds. Throws if it is interrupted or loses the lane. */
export async function drainLane(services: EventServices, drain: Drain): Promise<LaneResult> {
  const endsAt = performance.now() + drain.durationMs;
  let size = FIRST_BATCH;
  while (performance.now() < endsAt) {
    const batch = await readBatch(services.db, drain.lease, size);
    if (!batch) throw new LeaseLost();
    if (!batch.may_send && batch.deliveries.length > 0) {
      const parked = await park(services, drain, batch);
      if (parked) return parked;
      continue;
    }
    const progress: Progress = batch.may_send ? await sendBatch(services, drain, batch) : { successes: [] };
    const { successes, failed, isInterrupted } = progress;

    if (successes.length > 0 && batch.status === 'degraded' && !batch.deliveries[0]?.event.test) {
      await resumeAfterProbe(services, batch);
    }
    if (successes.length > 0 || batch.deliveries.length === 0) {
      const wasWholeQueue = successes.length === batch.deliveries.length && successes.length < size;
      const lane = await recordSuccesses(services, drain, batch, successes, wasWholeQueue);
      if (lane === 'lost') throw new LeaseLost();
      if (lane === 'emptied') return { state: 'done' };
    }
    if (isInterrupted) throw new Error('Sending was interrupted');
    const result = failed && (await recordFailure(services, drain, batch, failed));
    if (result) return result;
    // The next batch is about what the receiver can take in a batch's time.
    size = Math.min(MAX_BATCH, Math.max(2, successes.length * 2));
  }
  return { state: 'more' };
}
