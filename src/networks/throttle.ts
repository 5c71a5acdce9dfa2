import { setTimeout as sleep } from 'node:timers/promises';
import { Unavailable } from '../platform/errors.js';

const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 8000;
/** A node that asks for more is tried again after this long. */
const MAX_RETRY_AFTER_MS = 300_000;
/** A caller is not kept waiting for longer. It hears that the node is unavailable, and its workflow retries. */
const MAX_WAIT_MS = 15_000;

/** Keeps all callers of an RPC method away from a node that has refused it for its rate. */
export interface Throttle {
  /** Resolves when the method may be called, with a function to report the node's answer. */
  turn(method: string): Promise<(refusal?: { retryAfter: string | undefined }) => void>;
}

interface Pause {
  since: number;
  until: number;
  /** Refusals in a row. */
  strikes: number;
}

/** `Retry-After` is a number of seconds or a date. */
function retryAfterMs(header: string | undefined): number {
  if (!header) return 0;
  const asked = /^\s*\d+(\.\d+)?\s*$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return asked > 0 ? Math.min(asked, MAX_RETRY_AFTER_MS) : 0;
}

/** `title` names the network in an error. */
export function createThrottle(title: string): Throttle {
  const pauses = new Map<string, Pause>();
  const leftOf = (method: string): number => (pauses.get(method)?.until ?? 0) - performance.now();

  function refused(method: string, sentAt: number, retryAfter: string | undefined): void {
    const now = performance.now();
    const last = pauses.get(method) ?? { since: 0, until: 0, strikes: 0 };
    // Calls that were under way together are one strike, or a burst would go straight to the longest pause.
    const strikes = sentAt < last.since ? last.strikes : last.strikes + 1;
    const backOff = Math.min(FIRST_PAUSE_MS * 2 ** (strikes - 1), MAX_PAUSE_MS) * (1 + Math.random() / 4);
    const until = Math.max(last.until, now + Math.max(backOff, retryAfterMs(retryAfter)));
    pauses.set(method, { since: now, until, strikes });
  }

  return {
    async turn(method) {
      const giveUpAt = performance.now() + MAX_WAIT_MS;
      for (let left = leftOf(method); left > 0; left = leftOf(method)) {
        if (performance.now() + left > giveUpAt) {
          const seconds = Math.ceil(left / 1000);
          throw new Unavailable(
            `The ${title} RPC node is unavailable: it limits ${method} for another ${seconds} s`,
          );
        }
        await sleep(left);
      }
      const sentAt = performance.now();
      return (refusal) => {
        if (refusal) refused(method, sentAt, refusal.retryAfter);
        else if (leftOf(method) <= 0) pauses.delete(method);
      };
    },
  };
}
