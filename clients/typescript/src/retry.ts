import { ApiError, ConnectionError, UNEXPECTED_ANSWER } from './errors.js';

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5000;
const LONGEST_RETRY_AFTER_SECONDS = 60;

/** Whether the request was turned away before anything was done. */
export function wasTurnedAway(error: unknown): boolean {
  return error instanceof ApiError && ['too_many_requests', 'too_many_streams'].includes(error.code);
}

/** The code decides, not the status: a policy's 429 and a failed payment's 502 are final outcomes. */
export function isTransient(error: unknown): boolean {
  if (error instanceof ConnectionError || wasTurnedAway(error)) return true;
  if (!(error instanceof ApiError)) return false;
  if (error.code === UNEXPECTED_ANSWER) return [408, 429, 502, 503, 504].includes(error.status);
  return error.code === 'unavailable';
}

/** How long to wait after `failures` failures in a row. */
export function backoffMs(failures: number, error?: unknown): number {
  const doubled = Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), LONGEST_PAUSE_MS);
  const asked = error instanceof ApiError ? (error.retryAfterSeconds ?? 0) : 0;
  return Math.min(asked, LONGEST_RETRY_AFTER_SECONDS) * 1000 + doubled * (0.5 + Math.random() / 2);
}

/** Rejects with the signal's reason if it aborts first. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    }, ms);
    function abort(): void {
      clearTimeout(timer);
      reject(signal?.reason);
    }
    signal?.addEventListener('abort', abort, { once: true });
  });
}
