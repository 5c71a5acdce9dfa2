import { createContext, use } from 'react';
import { Purser } from '../../../../clients/typescript/src/client.js';
import { SESSION_HEADER } from '../../../contracts/session-header.js';
import { API_URL } from '../navigation/root.js';
import { readState } from './state.js';

/** A client that sends the cookie in place of a key, and finds out why if that is refused. */
export function sessionClient(sessionId: string): Purser {
  async function fetchInSession(url: string, init: RequestInit): Promise<Response> {
    const headers = new Headers(init.headers);
    headers.delete('authorization');
    headers.set(SESSION_HEADER, sessionId);
    const response = await fetch(url, { ...init, headers });
    if (response.status === 401) void readState();
    return response;
  }
  return new Purser({ baseUrl: API_URL, apiKey: sessionId, maxRetries: 1, fetch: fetchInSession });
}

export const ClientContext = createContext<Purser | undefined>(undefined);

export function usePurser(): Purser {
  const purser = use(ClientContext);
  if (!purser) throw new Error('Only the pages of a session have a client');
  return purser;
}
