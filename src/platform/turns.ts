import { allowance } from './quota.js';

export interface Turns {
  /** Waits for a place, and returns the function that frees it. Calling that again does nothing. */
  take(owner: string, member?: string): Promise<() => void>;
}

type Waiters = Array<() => void>;

/** Takes a key from the front of the line to its back, or out of it if it has nothing left. */
function rotate<Value>(line: Map<string, Value>, key: string, value: Value, hasMore: boolean): void {
  line.delete(key);
  if (hasMore) line.set(key, value);
}

/** A few places, for which owners take turns, as do the members of each owner. One member's waiters keep their order. */
export function createTurns(places: { inAll: number; forOwner: number }): Turns {
  const waiting = new Map<string, Map<string, Waiters>>();
  const take = allowance({ forKey: places.forOwner, inAll: places.inAll });

  function serveNext(): void {
    for (const [owner, members] of waiting) {
      const [first] = members;
      if (!first || !take(owner, 1)) continue;
      const [member, waiters] = first;
      waiters.shift()?.();
      rotate(members, member, waiters, waiters.length > 0);
      rotate(waiting, owner, members, members.size > 0);
      return;
    }
  }

  return {
    async take(owner, member = '') {
      await new Promise<void>((resolve) => {
        const members = waiting.get(owner) ?? new Map<string, Waiters>();
        const waiters = members.get(member) ?? [];
        waiters.push(resolve);
        waiting.set(owner, members.set(member, waiters));
        serveNext();
      });
      let isHeld = true;
      return () => {
        if (!isHeld) return;
        isHeld = false;
        take(owner, -1);
        serveNext();
      };
    },
  };
}
