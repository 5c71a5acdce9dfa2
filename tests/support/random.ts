import { createHash } from 'node:crypto';

/** The same seed and name always give the same draws, whatever else runs meanwhile. */
export function randomOf(seed: number, name: string) {
  let draws = 0;
  const next = () =>
    createHash('sha256').update(`${seed}/${name}/${draws++}`).digest().readUInt32LE() / 2 ** 32;
  const below = (bound: number) => Math.floor(next() * bound);
  return { next, below, pick: <Item>(items: readonly Item[]) => items[below(items.length)] };
}

export type Random = ReturnType<typeof randomOf>;
