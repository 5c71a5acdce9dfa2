import { QueryClient, useQuery } from '@tanstack/react-query';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import { NotFoundError } from '../../../../clients/typescript/src/errors.js';
import { usePurser } from '../session/client.js';

/** `slow` data ignores the event stream. `fast` data changes with no event, as a delivery does. */
const POLL_MS = { slow: 30_000, live: 15_000, fast: 2000 };
export type Pace = keyof typeof POLL_MS;

/** A `change` has everything read again, and an `event` all but `slow` data. */
export type Cause = 'change' | 'event';

/** Neither is set while loading. After a failed refresh both are. */
export interface Query<Data> {
  data?: Data;
  error?: unknown;
}

export const queryClient = new QueryClient({
  // The SDK retries by itself, and Purser may run on a machine that is offline.
  defaultOptions: { queries: { retry: false, networkMode: 'always' } },
});

export function refresh(cause: Cause = 'change'): void {
  const isChange = cause === 'change';
  // Back would otherwise show an object as it was before the change.
  if (isChange) queryClient.removeQueries({ type: 'inactive' });
  // Events do not cancel a reading, or a flood of them would let none finish.
  queryClient.invalidateQueries(
    { predicate: ({ meta }) => isChange || meta?.pace !== 'slow' },
    { cancelRefetch: isChange },
  );
}

/** `queryKey` names the data, and holds all that `load` depends on. */
export function useApi<Data>(
  queryKey: unknown[],
  load: (purser: Purser) => Promise<Data>,
  pace: Pace = 'live',
): Query<Data> {
  const purser = usePurser();
  const { data, error } = useQuery({
    queryKey,
    queryFn: () => load(purser),
    refetchInterval: POLL_MS[pace],
    meta: { pace },
  });
  return { data: error instanceof NotFoundError ? undefined : data, error };
}
