import type { LaneKey } from '../../../contracts/workflows/delivery.js';
import { type Sql, sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import { isLane } from './wake.js';

/** Short, so that a dead sender costs seconds. A live one renews it for as long as its request takes. */
const LEASE_SECONDS = 8;
const RENEW_EVERY_MS = 2000;
/** A sender that cannot renew cuts its request off this long before another could take the lane. */
const MARGIN_MS = 1500;

/** Assignments that give a lane to `holder`, and that free it. */
export function takenBy(holder: string): Sql {
  return sql`holder = ${holder}, lease_until = clock_timestamp() + make_interval(secs => ${LEASE_SECONDS})`;
}
export const released = sql`holder = null, lease_until = '-infinity'`;

export interface Claim extends LaneKey {
  holder: string;
  /** `performance.now()` before the claim was sent, so the lease began no earlier. */
  askedAt: number;
  /** All that may be sent before the lane is let go, if the webhook is paced. */
  turn?: 'request' | 'batch';
}

/** The right to send on a lane. */
export interface Lease extends LaneKey, Pick<Claim, 'turn'> {
  /** The fence: a condition that matches the lane only while this sender holds it. */
  isMine: Sql;
  /** Aborts when sending must stop. */
  signal: AbortSignal;
  /** Asks the clock too, since a process that has stalled has not yet run its timers. */
  isLive(): boolean;
  stopRenewing(): void;
}

export function holdLease({ db, log }: EventServices, claim: Claim, shutdown?: AbortSignal): Lease {
  const isMine = sql`${isLane(claim)} and holder = ${claim.holder}`;
  const lost = new AbortController();
  const lose = (): void => lost.abort();
  let safeUntil = 0;
  let expiry: NodeJS.Timeout | undefined;
  let renewal: NodeJS.Timeout | undefined;
  let isOver = false;

  function extendFrom(askedAt: number): void {
    safeUntil = askedAt + LEASE_SECONDS * 1000 - MARGIN_MS;
    clearTimeout(expiry);
    expiry = setTimeout(lose, safeUntil - performance.now());
  }

  async function renew(): Promise<void> {
    const askedAt = performance.now();
    try {
      const isHeld = await db.run(sql`update lanes set ${takenBy(claim.holder)} where ${isMine}`);
      if (!isHeld) lose();
      else if (!isOver) extendFrom(askedAt);
    } catch (err) {
      log.warn({ err, webhook_id: claim.webhookId }, 'could not renew the lease of a lane');
    }
    if (!isOver) renewal = setTimeout(renew, RENEW_EVERY_MS);
  }

  function stopRenewing(): void {
    isOver = true;
    clearTimeout(renewal);
    clearTimeout(expiry);
    shutdown?.removeEventListener('abort', lose);
  }

  extendFrom(claim.askedAt);
  renewal = setTimeout(renew, RENEW_EVERY_MS);
  if (shutdown?.aborted) lose();
  shutdown?.addEventListener('abort', lose);
  return {
    webhookId: claim.webhookId,
    lane: claim.lane,
    turn: claim.turn,
    isMine,
    signal: lost.signal,
    isLive: () => !lost.signal.aborted && performance.now() < safeUntil,
    stopRenewing,
  };
}
