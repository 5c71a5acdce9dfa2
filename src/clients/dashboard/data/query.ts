import { useEffect, useEffectEvent, useState } from 'react';
import type { Purser } from '../../sdk/client.js';
import { usePurser } from '../session/client.js';
import { onRefresh } from './refresh.js';

/** `slow` data ignores the event stream. `fast` data changes with no event, as a delivery does. */
const POLL_MS = { slow: 30_000, live: 15_000, fast: 2000 };
export type Pace = keyof typeof POLL_MS;

/** Neither is set while loading. After a failed refresh both are. */
export interface Query<Data> {
  data?: Data;
  error?: unknown;
}

/** Calls `read` now and whenever its answer may have changed, one call at a time. Answers how to stop. */
function keepReading(read: () => Promise<void>, pace: Pace): () => void {
  let isReading = false;
  let isStale = false;
  async function update(): Promise<void> {
    isStale = true;
    if (isReading) return;
    isReading = true;
    while (isStale) {
      isStale = false;
      await read();
    }
    isReading = false;
  }
  const timer = setInterval(() => document.hidden || update(), POLL_MS[pace]);
  const stopListening = onRefresh((cause) => (cause === 'change' || pace !== 'slow') && update());
  update();
  return () => {
    isStale = false;
    clearInterval(timer);
    stopListening();
  };
}

/** `key` must hold all that `load` depends on. */
export function useQuery<Data>(
  key: string,
  load: (purser: Purser) => Promise<Data>,
  pace: Pace = 'live',
): Query<Data> {
  const purser = usePurser();
  const [state, setState] = useState<Query<Data> & { key?: string }>({});
  const loadNow = useEffectEvent(async () => load(purser));
  useEffect(() => {
    let isWanted = true;
    async function read(): Promise<void> {
      const result = await loadNow().then(
        (data) => ({ data, error: undefined }),
        (error) => ({ error }),
      );
      if (isWanted) setState((before) => ({ ...(before.key === key && before), ...result, key }));
    }
    const stop = keepReading(read, pace);
    return () => {
      isWanted = false;
      stop();
    };
  }, [key, pace]);
  return state.key === key ? state : {};
}
