// Who is signed in. The server knows it by a cookie that no script can read, so the page asks.

import { useSyncExternalStore } from 'react';
import { ConnectionError } from '../../../../clients/typescript/src/errors.js';
import type { SignInState } from '../../../contracts/schemas/member.js';
import { SESSION_HEADER } from '../../../contracts/session-header.js';
import { API_URL } from '../navigation/root.js';
import { messageOf } from '../text/errors.js';
import { toast } from '../ui/toasts.js';

/** Tells the other tabs to ask again. */
const tabs = new BroadcastChannel('purser.session');
const listeners = new Set<() => void>();
/** Undefined until the server has been asked. */
let state: SignInState | undefined;
let asked = 0;

function show(next: SignInState): void {
  state = next;
  for (const listener of listeners) listener();
}

function showProblem(error: unknown): void {
  show({ has_provider: false, session: null, ...state, problem: messageOf(error) });
}

async function ask(method: string, headers: Record<string, string> = {}): Promise<void> {
  asked += 1;
  const turn = asked;
  const response = await fetch(`${API_URL}/v1/sign-in`, {
    method,
    headers: { ...headers, [SESSION_HEADER]: 'any' },
  }).catch(() => {
    throw new ConnectionError();
  });
  const body = await response.json();
  if (!response.ok) throw new Error(body.error.message);
  if (turn === asked || method !== 'GET') show(body);
  if (method !== 'GET') tabs.postMessage('changed');
}

export function readState(): Promise<void> {
  return ask('GET').catch(showProblem);
}

export async function signInWith(key: string): Promise<void> {
  if (!/^[!-~]+$/.test(key)) throw new Error('That is not a key. Copy it again.');
  await ask('POST', { authorization: `Bearer ${key}` });
}

export function signOut(): void {
  ask('DELETE').catch((error) => toast(`You are still signed in. ${messageOf(error)}`, 'bad'));
}

/** Where a browser is sent to sign in through the identity provider. */
export function providerUrl(query: { page: string } | { org: string }): string {
  return `${API_URL}/v1/sign-in-start?${new URLSearchParams(query)}`;
}

/** Returns whether the address had a key. A link that fails does not leave an earlier session in its place. */
function takeKeyFromAddress(): boolean {
  const key = new URLSearchParams(location.hash.slice(1)).get('key');
  if (key === null) return false;
  history.replaceState(null, '', location.pathname + location.search);
  signInWith(key).catch((error) =>
    show({ has_provider: state?.has_provider ?? false, session: null, problem: messageOf(error) }),
  );
  return true;
}

export function watchSession(): void {
  if (!takeKeyFromAddress()) void readState();
  addEventListener('hashchange', takeKeyFromAddress);
  // A page that Back brings from the browser's cache has missed what other tabs did.
  addEventListener('pageshow', ({ persisted }) => persisted && readState());
  tabs.onmessage = readState;
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function useSignInState(): SignInState | undefined {
  return useSyncExternalStore(subscribe, () => state);
}
