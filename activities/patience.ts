import { cancellationSignal } from '@temporalio/activity';
import { WAITING, type Waiting } from '../src/contracts/workflows/temporal.js';

/** Below the 6 s of a step's first try. */
const PATIENCE_MS = 4000;

/** Runs work that may wait for a network. A longer wait is the workflow's, on a timer, and holds no activity's slot. */
export async function patiently<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result | Waiting> {
  const cancelled = cancellationSignal();
  const stop = new AbortController();
  const cancel = (): void => stop.abort(cancelled.reason);
  cancelled.throwIfAborted();
  cancelled.addEventListener('abort', cancel);
  const timer = setTimeout(() => stop.abort(), PATIENCE_MS);
  try {
    return await work(stop.signal);
  } catch (error) {
    if (!cancelled.aborted && error instanceof Error && error.name === 'AbortError') return WAITING;
    throw error;
  } finally {
    clearTimeout(timer);
    cancelled.removeEventListener('abort', cancel);
  }
}
