import { CancellationScope, condition, isCancellation, sleep } from '@temporalio/workflow';
import { STOP_TIMER_SIGNAL } from '../src/contracts/workflows/wallet.js';
import { onInternalSignal } from './operator.js';

const MIN_PAUSE_MS = 500;
/** A look that took longer had no worker, or failed and was retried. */
const LONGEST_LOOK_MS = 10_000;

/**
 * Waits on a durable timer until `time` (milliseconds since the epoch), or until `isDone`. Returns `isDone()`.
 * Unlike `condition` with a timeout, it names its timer for the UI and takes a time in the past.
 */
export async function waitUntil(time: number, summary: string, isDone: () => boolean): Promise<boolean> {
  if (isDone() || time <= Date.now()) return isDone();
  const timer = new CancellationScope();
  const elapsed = timer.run(() => sleep(time - Date.now(), { summary }));
  elapsed.catch((error) => {
    if (!isCancellation(error)) throw error;
  });
  await Promise.race([elapsed, condition(isDone)]);
  timer.cancel();
  return isDone();
}

/**
 * Returns a function that sleeps between two looks at something. Each pause is `share` of the time already
 * waited, up to `maxMs`, so that even a wait of months stays inside a history's limit. An outage does not count as
 * waiting: what is sent after it is new, and needs a look soon.
 */
export function growingPause(
  summary: string,
  { share, maxMs }: { share: number; maxMs: number },
): (isWoken?: () => boolean) => Promise<unknown> {
  let [waited, pause, countedAt] = [0, 0, Date.now()];
  return (isWoken) => {
    waited += Math.min(Date.now() - countedAt, pause + LONGEST_LOOK_MS);
    countedAt = Date.now();
    pause = Math.min(Math.max(Math.round(waited * share), MIN_PAUSE_MS), maxMs);
    return isWoken ? waitUntil(Date.now() + pause, summary, isWoken) : sleep(pause, { summary });
  };
}

/** Returns a function that tells whether this workflow has been told to stop its timer. */
export function listenForStop(): () => boolean {
  let isStopped = false;
  onInternalSignal(
    STOP_TIMER_SIGNAL,
    'Purser sends this when the time that is waited for no longer counts.',
    () => {
      isStopped = true;
    },
  );
  return () => isStopped;
}
