/** A `change` has everything read again, and an `event` all but `slow` data. */
export type Cause = 'change' | 'event';

const listeners = new Set<(cause: Cause) => void>();

export function refresh(cause: Cause = 'change'): void {
  for (const listener of listeners) listener(cause);
}

export function onRefresh(listener: (cause: Cause) => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}
