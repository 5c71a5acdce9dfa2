import { askedWaitMs } from '../../platform/http/retry-after.js';
import type { Format } from './formats/index.js';

const MAX_RETRY_AFTER_MS = 3_600_000;

/** How long a 429 or a 503 asks to be left alone: seconds or an HTTP date, capped at an hour. */
export function retryAfterMs(status: number, header: string | string[] | undefined, now: number): number {
  return status === 429 || status === 503 ? Math.min(askedWaitMs(header, now), MAX_RETRY_AFTER_MS) : 0;
}

/**
 * The wait after a delivery's failure number `failures`, or undefined once the schedule is used up. An owner's
 * own schedule is kept exactly. `random` lies in [0, 1).
 */
export function waitAfterMs(
  format: Format,
  ownSchedule: number[] | null,
  failures: number,
  random: number,
): number | undefined {
  const seconds = (ownSchedule ?? format.waits)[failures - 1];
  const jitter = ownSchedule ? 0 : format.jitter;
  return seconds === undefined ? undefined : Math.round(seconds * 1000 * (1 + jitter * (2 * random - 1)));
}
