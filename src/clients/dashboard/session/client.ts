import { createContext, use } from 'react';
import { Purser } from '../../../../clients/typescript/src/client.js';
import { API_URL } from '../navigation/root.js';
import { dropKey } from './key.js';

export const AGENT_KEY =
  'That is an agent key. The dashboard needs an admin key, or an approver’s or a viewer’s.';

/** A client whose key is dropped as soon as the API refuses it. */
export function sessionClient(apiKey: string): Purser {
  async function fetchOrSignOut(url: string, init: RequestInit): Promise<Response> {
    const response = await fetch(url, init);
    if (response.status === 401) dropKey(apiKey, 'That key is unknown or has been revoked.');
    return response;
  }
  return new Purser({ baseUrl: API_URL, apiKey, maxRetries: 1, fetch: fetchOrSignOut });
}

export const ClientContext = createContext<Purser | undefined>(undefined);

export function usePurser(): Purser {
  const purser = use(ClientContext);
  if (!purser) throw new Error('Only the pages of a session have a client');
  return purser;
}
