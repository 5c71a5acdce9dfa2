import type { ApiError } from './errors.js';

type Within = <Result>(keyId: string, amount: number, work: () => Promise<Result>) => Promise<Result>;

/** Bounds how much of something one API key has under way in this process. Past `most`, work is refused and not begun. */
export function quota(most: number, refusal: () => ApiError): Within {
  const used = new Map<string, number>();

  function change(keyId: string, by: number): void {
    const now = (used.get(keyId) ?? 0) + by;
    if (now === 0) used.delete(keyId);
    else used.set(keyId, now);
  }

  return async (keyId, amount, work) => {
    if ((used.get(keyId) ?? 0) + amount > most) throw refusal();
    change(keyId, amount);
    try {
      return await work();
    } finally {
      change(keyId, -amount);
    }
  };
}
