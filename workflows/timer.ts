import {
  CancellationScope,
  condition,
  defineSignal,
  isCancellation,
  setHandler,
  sleep,
} from '@temporalio/workflow';
import { STOP_TIMER_SIGNAL } from '../src/contracts/wallet.js';

/**
 * Waits on a durable timer until `time` (milliseconds since the epoch), or until `isDone`. Answers `isDone()`.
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

/** Answers a function that tells whether this workflow has been told to stop its timer. */
export function listenForStop(): () => boolean {
  let isStopped = false;
  setHandler(defineSignal(STOP_TIMER_SIGNAL), () => {
    isStopped = true;
  });
  return () => isStopped;
}
