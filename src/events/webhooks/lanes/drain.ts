import type { LaneResult } from '../../../contracts/workflows/delivery.js';
import { sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { lockWebhook } from '../store.js';
import { type Sent, senderFor, TOO_MANY_REQUESTS } from './attempt.js';
import { type Batch, readBatch } from './batch.js';
import { type Failed, LeaseLost, recordFailure } from './failure.js';
import { released } from './lease.js';
import { recordSuccesses, type Turn } from './record.js';
import { announceRecoveries } from './spells.js';
import { setStatus } from './status.js';
import { endTurn, type Refusal429 } from './turns.js';

const FIRST_BATCH = 16;
const MAX_BATCH = 256;
/** Bounds what a crash sends twice, and how long a change to the webhook goes unnoticed. */
const BATCH_MS = 250;

export interface Drain extends Turn {
  /** Set when the sender is a delivery workflow: the delivery that it is named after. */
  deliveryId?: string;
  /** After this long the drain returns `more`, and still holds the lane. */
  durationMs: number;
}

interface Progress {
  successes: Sent[];
  failed?: Failed;
  isInterrupted?: true;
}

/** Sends in order until one fails or the batch's time is up. A paused webhook, or one under a rate, is sent just one. */
async function sendBatch(services: EventServices, { lease }: Drain, batch: Batch): Promise<Progress> {
  const send = senderFor(services, batch, lease.signal);
  const endsAt = batch.status === 'active' && lease.turn !== 'request' ? performance.now() + BATCH_MS : 0;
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

/** Tells the webhook's pace what a batch has shown. */
async function learn({ db }: EventServices, batch: Batch, progress: Progress): Promise<Refusal429> {
  const { successes, failed, isInterrupted } = progress;
  const requests = successes.length + Number(Boolean(failed ?? isInterrupted));
  if (requests === 0 || !(batch.is_paced || failed)) return 'counted';
  const verdict = await endTurn(db, batch, {
    requests,
    successes: successes.length,
    failure: failed?.failure,
  });
  return failed?.attempt.status_code === TOO_MANY_REQUESTS ? verdict : 'counted';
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
    if (batch.is_paced && !drain.lease.turn && batch.deliveries.length > 0) break;
    const progress: Progress = batch.may_send ? await sendBatch(services, drain, batch) : { successes: [] };
    const { successes, failed, isInterrupted } = progress;
    const verdict = await learn(services, batch, progress);
    if (successes.length > 0 && batch.status === 'degraded' && !batch.deliveries[0]?.event.test) {
      await resumeAfterProbe(services, batch);
    }
    if (successes.length > 0 || batch.deliveries.length === 0) {
      const wasWholeQueue = successes.length === batch.deliveries.length && successes.length < size;
      const lane = await recordSuccesses(services, drain, batch, successes, wasWholeQueue);
      if (lane === 'lost') throw new LeaseLost();
      if (successes[0]?.delivery.failures) await announceRecoveries(services, batch.id);
      if (lane === 'emptied') return { state: 'done', isEmptied: true };
    }
    if (isInterrupted) throw new Error('Sending was interrupted');
    const result = failed && (await recordFailure(services, drain, batch, failed, verdict));
    if (result) return result;
    if (drain.lease.turn) break;
    // The next batch is about what the receiver can take in a batch's time.
    size = Math.min(MAX_BATCH, Math.max(2, successes.length * 2));
  }
  return { state: 'more' };
}
