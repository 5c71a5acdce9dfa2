import { setImmediate as nextTurn } from 'node:timers/promises';

interface Waiter<Key, Value> {
  key: Key;
  resolve(value: Value): void;
  reject(error: unknown): void;
}

/**
 * Turns single look-ups into calls of at most `size` keys. One call is under way at a time, and what is asked
 * meanwhile shares the next, so the number of calls follows the node's latency and not the load.
 */
export function batched<Key, Value>(
  size: number,
  load: (keys: Key[]) => Promise<Value[]>,
): (key: Key) => Promise<Value> {
  const queue: Array<Waiter<Key, Value>> = [];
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
        for (const { reject } of batch) reject(error);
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
