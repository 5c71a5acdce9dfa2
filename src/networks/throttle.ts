import { setTimeout as sleep } from 'node:timers/promises';
import { Unavailable } from '../platform/errors.js';
import { askedWaitMs } from '../platform/http/retry-after.js';

const FIRST_PAUSE_MS = 250;
export const MAX_PAUSE_MS = 8000;
/** A node that asks for more is tried again after this long. */
const MAX_RETRY_AFTER_MS = 300_000;
/** A caller is not kept waiting for longer. It hears that the node is unavailable, and its workflow retries. */
const MAX_WAIT_MS = 15_000;
/** Calls a second. The pace starts at what the node has just taken, falls at each refusal, and rises with each answer. */
const PACE = { leastAtFirst: 4, least: 1, fall: 0.7, rise: 0.25 };
/** A method is no longer paced once the node has refused none of its calls for this long. */
const PACED_MS = 5000;

export interface Turn {
  answered(): void;
  /** Returns for how long the method now rests, in milliseconds. */
  refused(retryAfter: string | undefined): number;
}

/** Once a node has refused a method for its rate, all callers pause, and then go on one by one at a pace that it takes. */
export interface Throttle {
  turn(method: string, maxWaitMs?: number): Promise<Turn>;
}

interface Limit {
  refusedAt: number;
  pausedUntil: number;
  /** Refusals in a row. */
  strikes: number;
  perSecond: number;
  /** The first moment that no waiting caller has taken. */
  freeAt: number;
}

/** `title` names the network in an error. */
export function createThrottle(title: string): Throttle {
  const limits = new Map<string, Limit>();
  /** For each method, when its calls of the last second were answered. */
  const answers = new Map<string, number[]>();

  function recentAnswers(method: string): number[] {
    const times = answers.get(method) ?? [];
    while (performance.now() - (times[0] ?? Infinity) > 1000) times.shift();
    answers.set(method, times);
    return times;
  }

  function limitOf(method: string): Limit | undefined {
    const limit = limits.get(method);
    return limit && performance.now() < limit.pausedUntil + PACED_MS ? limit : undefined;
  }

  function answered(method: string, sentAt: number): void {
    recentAnswers(method).push(performance.now());
    const limit = limitOf(method);
    if (!limit || sentAt < limit.refusedAt) return;
    limit.strikes = 0;
    limit.perSecond += PACE.rise;
  }

  function refused(method: string, sentAt: number, retryAfter: string | undefined): number {
    const now = performance.now();
    const last = limitOf(method);
    const limit = last ?? {
      refusedAt: now,
      pausedUntil: 0,
      strikes: 1,
      freeAt: 0,
      perSecond: Math.max(recentAnswers(method).length, PACE.leastAtFirst),
    };
    // Calls that were under way together are one strike, or a burst would go straight to the longest pause.
    if (last && sentAt >= last.refusedAt) {
      limit.strikes += 1;
      limit.perSecond = Math.max(limit.perSecond * PACE.fall, PACE.least);
    }
    const backOff =
      Math.min(FIRST_PAUSE_MS * 2 ** (limit.strikes - 1), MAX_PAUSE_MS) * (1 + Math.random() / 4);
    limit.refusedAt = now;
    const asked = Math.min(askedWaitMs(retryAfter, Date.now()), MAX_RETRY_AFTER_MS);
    limit.pausedUntil = Math.max(limit.pausedUntil, now + Math.max(backOff, asked));
    limits.set(method, limit);
    return limit.pausedUntil - now;
  }

  return {
    async turn(method, maxWaitMs = MAX_WAIT_MS) {
      const giveUpAt = performance.now() + maxWaitMs;
      for (let limit = limitOf(method); limit; limit = limitOf(method)) {
        const at = Math.max(performance.now(), limit.pausedUntil, limit.freeAt);
        const leftMs = at - performance.now();
        if (at > giveUpAt)
          throw new Unavailable(
            `The ${title} RPC node is unavailable: it limits ${method} for another ${Math.ceil(leftMs / 1000)} s`,
          );
        limit.freeAt = at + 1000 / limit.perSecond;
        if (leftMs > 0) await sleep(Math.ceil(leftMs));
        if (limit.pausedUntil <= at) break;
      }
      const sentAt = performance.now();
      return {
        answered: () => answered(method, sentAt),
        refused: (retryAfter) => refused(method, sentAt, retryAfter),
      };
    },
  };
}
