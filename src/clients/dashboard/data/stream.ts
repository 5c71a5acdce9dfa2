import { createContext, useEffect, useState, useSyncExternalStore } from 'react';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import { usePurser } from '../session/client.js';
import { type Cause, refresh } from './query.js';

/** However many events come, the page reads its data again no more often than this. */
const REFRESH_GAP_MS = 1000;

export const IsLiveContext = createContext(false);

function onVisibilityChange(listener: () => void): () => void {
  document.addEventListener('visibilitychange', listener);
  return () => document.removeEventListener('visibilitychange', listener);
}

let due: Cause | undefined;
let refreshedAt = 0;

function refreshDue(): void {
  refresh(due);
  due = undefined;
  refreshedAt = performance.now();
}

function refreshSoon(cause: Cause): void {
  if (!due) setTimeout(refreshDue, refreshedAt + REFRESH_GAP_MS - performance.now());
  if (due !== 'change') due = cause;
}

async function follow(
  purser: Purser,
  signal: AbortSignal,
  setLive: (isLive: boolean) => void,
): Promise<void> {
  function onOpen(): void {
    setLive(true);
    refreshSoon('change');
  }
  for await (const { type } of purser.events.stream({}, { signal, onOpen, onDrop: () => setLive(false) })) {
    const movesTreasury = [
      'org.deposit_confirmed',
      'org.withdrawn',
      'transfer.reversed',
      'wallet.funded',
      'wallet.withdrawn',
    ].includes(type);
    refreshSoon(movesTreasury ? 'change' : 'event');
  }
}

/** Returns whether the stream is open. A hidden tab lets go of it: a browser has six connections to a host. */
export function useEventStream(): boolean {
  const purser = usePurser();
  const isHidden = useSyncExternalStore(onVisibilityChange, () => document.hidden);
  const [isLive, setLive] = useState(false);
  useEffect(() => {
    if (isHidden) return;
    const stop = new AbortController();
    follow(purser, stop.signal, setLive).catch(() => setLive(false));
    return () => stop.abort();
  }, [purser, isHidden]);
  return isLive;
}
