import { useSyncExternalStore } from 'react';

const STORED_AS = 'purser.key';

interface KeyState {
  key: string | null;
  /** Why the last key was dropped. */
  problem?: string;
}

type Message = { type: 'wanted' } | { type: 'offered'; key: string } | { type: 'signed-out' };

/** The key lasts as long as its tab. A new tab gets it from one that is open. */
const tabs = new BroadcastChannel(STORED_AS);
const listeners = new Set<() => void>();
let state: KeyState = { key: sessionStorage.getItem(STORED_AS) };

function tell(message: Message): void {
  tabs.postMessage(message);
}

export function setKey(key: string | null, problem?: string): void {
  if (key) sessionStorage.setItem(STORED_AS, key);
  else sessionStorage.removeItem(STORED_AS);
  state = { key, problem };
  for (const listener of listeners) listener();
}

/** A late refusal of an earlier key must not end the session of the next. */
export function dropKey(key: string, problem: string): void {
  if (state.key === key) setKey(null, problem);
}

export function signOut(): void {
  setKey(null);
  tell({ type: 'signed-out' });
}

function takeKeyFromAddress(): void {
  const key = new URLSearchParams(location.hash.slice(1)).get('key');
  if (key === null) return;
  history.replaceState(null, '', location.pathname + location.search);
  if (/^[!-~]+$/.test(key)) setKey(key);
  else setKey(null, 'The link holds no usable key. Copy it again.');
}

export function watchForKey(): void {
  takeKeyFromAddress();
  addEventListener('hashchange', takeKeyFromAddress);
  tabs.onmessage = ({ data }: MessageEvent<Message>) => {
    if (data.type === 'wanted' && state.key) tell({ type: 'offered', key: state.key });
    if (data.type === 'offered' && !state.key && !state.problem) setKey(data.key);
    if (data.type === 'signed-out') setKey(null);
  };
  if (!state.key) tell({ type: 'wanted' });
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function useKeyState(): KeyState {
  return useSyncExternalStore(subscribe, () => state);
}
