import type { ApiError } from './errors.js';

/** The part of a shared bound that is kept for those who use little of it. */
const KEPT_SHARE = 0.2;
const LITTLE_SHARE = 0.01;

/** Whether one who holds `own` of `total` may add to it. A few greedy ones cannot shut out the others. */
export function hasRoom({ own, total, most }: { own: number; total: number; most: number }): boolean {
  return total < (own < Math.max(1, most * LITTLE_SHARE) ? most : most * (1 - KEPT_SHARE));
}

/** Counts what each key holds in this process. False, with nothing taken, past either limit. A negative amount gives back. */
export function allowance(limits: {
  forKey: number;
  inAll?: number;
}): (keyId: string, amount: number) => boolean {
  const used = new Map<string, number>();
  let total = 0;
  return (keyId, amount) => {
    const own = (used.get(keyId) ?? 0) + amount;
    if (own > limits.forKey || total + amount > (limits.inAll ?? Infinity)) return false;
    total += amount;
    if (own === 0) used.delete(keyId);
    else used.set(keyId, own);
    return true;
  };
}

type Within = <Result>(keyId: string, amount: number, work: () => Promise<Result>) => Promise<Result>;

/** Bounds how much of something one API key has under way in this process. Past `most`, work is refused and not begun. */
export function quota(most: number, refusal: () => ApiError, inAll?: number): Within {
  const take = allowance({ forKey: most, inAll });
  return async (keyId, amount, work) => {
    if (!take(keyId, amount)) throw refusal();
    try {
      return await work();
    } finally {
      take(keyId, -amount);
    }
  };
}
