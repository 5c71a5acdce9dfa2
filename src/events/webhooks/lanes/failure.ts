import { STATUS_CODES } from 'node:http';
import type { Attempt } from '../../../contracts/schemas/delivery.js';
import type { LaneResult, Setback } from '../../../contracts/workflows/delivery.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { waitAfterMs } from '../backoff.js';
import { formats } from '../formats/index.js';
import { lockWebhook, type WebhookRow } from '../store.js';
import type { Sent } from './attempt.js';
import type { Batch } from './batch.js';
import { factsOf } from './explain.js';
import { released } from './lease.js';
import { logAttempts, type Turn } from './record.js';
import { announceIfFailing } from './spells.js';
import { degrade } from './status.js';
import type { Refusal429 } from './turns.js';
import { deliveryOfWorkflow, isLane, startDeliveryWorkflow, TEST_LANE } from './wake.js';

const GONE = 410;

export type Failed = Sent & { failure: NonNullable<Sent['failure']> };

/** Undoes the transaction of a sender whose lane has been taken over. */
export class LeaseLost extends Error {
  override readonly message = 'The lease of the lane ran out';
}

function verdictOn({ format }: WebhookRow, { status_code }: Attempt): 'skip' | 'degrade' | undefined {
  return status_code === GONE ? 'degrade' : formats[format].finalStatuses?.[status_code ?? 0];
}

/** Decides between another attempt and pausing the locked webhook. */
async function setbackOf(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  { attempt, failure }: Failed,
  failures: number,
  isStarved: boolean,
): Promise<Setback> {
  const isGone = verdictOn(webhook, attempt) === 'degrade';
  if (isGone) await tx.run(sql`update webhooks set gone = true where id = ${webhook.id}`);
  const scheduled = waitAfterMs(formats[webhook.format], webhook.retry_schedule, failures, Math.random());
  if (webhook.status === 'active') {
    if (scheduled !== undefined && !isGone && !isStarved) {
      return {
        state: 'waiting',
        error: failure.cause,
        failures,
        waitMs: Math.max(scheduled, failure.retryAfterMs),
      };
    }
    const reason = isGone
      ? `The receiver answered ${attempt.status_code} ${STATUS_CODES[attempt.status_code ?? GONE]}.`
      : `Every attempt failed, the last with ${failure.cause}.`;
    await degrade(services, tx, webhook, reason);
  }
  return { state: 'paused', error: failure.cause };
}

async function backOff(
  services: EventServices,
  tx: Transaction,
  { lease }: Turn,
  webhook: WebhookRow,
  failed: Failed,
  { wasForced, isStarved }: { wasForced: boolean; isStarved: boolean },
): Promise<Setback> {
  const lane = await tx.first<{ failures: number }>(sql`select failures from lanes where ${lease.isMine}`);
  if (!lane) throw new LeaseLost();
  const failures = wasForced ? Math.max(lane.failures, 1) : lane.failures + 1;
  // These emit, and whoever emits locks the counter before any lane. So this lane is locked only afterwards.
  await announceIfFailing(services, tx, webhook, failed);
  const setback = await setbackOf(services, tx, webhook, failed, failures, isStarved);
  const waitSeconds = setback.state === 'waiting' ? setback.waitMs / 1000 : 0;
  const isHeld = await tx.run(sql`
    update lanes set failures = ${failures}, forced = false, ${released},
      due_at = clock_timestamp() + make_interval(secs => ${waitSeconds})
    where ${lease.isMine}`);
  if (!isHeld) throw new LeaseLost();
  if (setback.state === 'paused') {
    await tx.run(sql`update deliveries set status = 'failed' where id = ${failed.delivery.id}`);
  }
  return setback;
}

/**
 * Logs a failed attempt and lets go of the lane, which goes to the failed delivery's own workflow. Returns undefined, and keeps the lane, where the failure is no reason to wait.
 */
export function recordFailure(
  services: EventServices,
  turn: Turn & { deliveryId?: string },
  batch: Batch,
  failed: Failed,
  verdict: Refusal429,
): Promise<LaneResult | undefined> {
  const { lease } = turn;
  const { delivery } = failed;
  return services.db.transaction(async (tx) => {
    const webhook = await lockWebhook(tx, lease.webhookId);
    const isQueued = sql`id = ${delivery.id} and turn = ${delivery.turn}`;
    // An attempt says nothing about a webhook that has changed since, or a delivery that has been skipped.
    const counts =
      webhook?.version === batch.version && (await tx.first(sql`select 1 from deliveries where ${isQueued}`));
    const isTest = lease.lane === TEST_LANE;
    const wasForced = batch.forced && delivery === batch.deliveries[0];
    const isFree = verdict === 'free' && !isTest && !wasForced;
    const isSkipped = counts && !isTest && verdictOn(webhook, failed.attempt) === 'skip';
    const setback =
      counts && !isTest && !isFree && !isSkipped
        ? await backOff(services, tx, turn, webhook, failed, { wasForced, isStarved: verdict === 'starved' })
        : undefined;

    const fence = setback
      ? sql`true`
      : sql`exists (select from lanes where ${lease.isMine} for no key update)`;
    const logged = { ...failed, failure: { ...failed.failure, isFree } };
    await tx.run(logAttempts(services.vault, turn, batch, [logged], fence));
    if (isTest) await tx.run(sql`update deliveries set status = 'failed', turn = null where ${isQueued}`);
    if (isSkipped) {
      await tx.run(sql`update lanes set failures = 0 where ${lease.isMine}`);
      await tx.run(sql`update deliveries set status = 'skipped', turn = null where ${isQueued}`);
    }
    if (!setback) return undefined;
    if (turn.deliveryId === delivery.id) return setback;
    const hasWorkflow = await tx.first(
      sql`select from lanes where ${isLane(lease)} and ${deliveryOfWorkflow} = ${delivery.id}`,
    );
    if (!hasWorkflow)
      await startDeliveryWorkflow(services, tx, lease, {
        ...setback,
        facts: await factsOf(services, tx, delivery.id),
      });
    return { state: 'done' };
  });
}
