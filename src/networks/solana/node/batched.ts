import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeError } from '../../../platform/errors.js';
import { isTooLarge } from './connection.js';

interface Waiter<Key, Value> {
  key: Key;
  resolve(value: Value): void;
  reject(error: unknown): void;
}

/** The limit that the node names, or else half. */
function smallerSize(refused: number, error: unknown): number {
  const named = Number(/(?:max|limited to an?) (\d+)/i.exec(describeError(error))?.[1]);
  return named >= 1 && named < refused ? named : Math.ceil(refused / 2);
}

/**
 * Turns single look-ups into calls of at most `maxSize` keys. One call is under way at a time, and what is asked
 * meanwhile shares the next, so the number of calls follows the node's latency and not the load.
 * A node that takes fewer keys in a call gets fewer from then on.
 */
export function batched<Key, Value>(
  maxSize: number,
  load: (keys: Key[]) => Promise<Value[]>,
): (key: Key) => Promise<Value> {
  const queue: Array<Waiter<Key, Value>> = [];
  let size = maxSize;
  let isDraining = false;

  async function drain(): Promise<void> {
    isDraining = true;
    await nextTurn();
    while (queue.length > 0) {
      const batch = queue.splice(0, size);
      try {
        const values = await load(batch.map(({ key }) => key));
        if (values.length !== batch.length)
          throw new Error(`Asked for ${batch.length} values and got ${values.length}`);
        for (const [index, value] of values.entries()) batch[index]?.resolve(value);
      } catch (error) {
        if (batch.length > 1 && isTooLarge(error)) {
          size = smallerSize(batch.length, error);
          queue.unshift(...batch);
        } else {
          for (const { reject } of batch) reject(error);
        }
      }
    }
    isDraining = false;
  }

  return (key) =>
    new Promise((resolve, reject) => {
      queue.push({ key, resolve, reject });
      if (!isDraining) void drain();
    });
}
