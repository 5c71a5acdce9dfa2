/** Remembers what `load` answered for `milliseconds`. Callers share one load; a failure is not kept. */
export function cached<Value>(milliseconds: number, load: () => Promise<Value>): () => Promise<Value> {
  let current: { value: Promise<Value>; expiresAt: number } | undefined;
  return () => {
    if (current && performance.now() < current.expiresAt) return current.value;
    const entry = { value: load(), expiresAt: Number.POSITIVE_INFINITY };
    current = entry;
    entry.value.then(
      () => {
        entry.expiresAt = performance.now() + milliseconds;
      },
      () => {
        entry.expiresAt = 0;
      },
    );
    return entry.value;
  };
}
