// The one question that a verifier asks a Solana node. No error repeats the URL, which often holds a key.

import { ConnectionError, PurserError, TimeoutError } from '../errors.js';

export interface Account {
  owner: string;
  data: Buffer;
}

interface Reply {
  error?: unknown;
  result?: { value?: { owner?: unknown; data?: unknown } | null };
}

export function nodeUrl(rpcUrl: string): URL {
  const url = URL.canParse(rpcUrl) ? new URL(rpcUrl) : null;
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password) {
    throw new PurserError("The Solana node's URL must be http or https, with no user name or password.");
  }
  return url;
}

function unavailable(reason: string, cause?: unknown): ConnectionError {
  return new ConnectionError(`The Solana RPC node is unavailable: ${reason}`, { cause });
}

async function post(url: URL, body: object, timeoutMs: number): Promise<Reply | null> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(body), signal });
    const text = await response.text();
    if (!response.ok) throw unavailable(`it answered HTTP ${response.status}`);
    return JSON.parse(text);
  } catch (error) {
    if (error instanceof PurserError) throw error;
    if (signal.aborted) throw new TimeoutError(`The Solana RPC node did not answer within ${timeoutMs} ms.`);
    if (error instanceof SyntaxError) {
      throw unavailable('its response is not JSON');
    }
    const { cause } = error as { cause?: { code?: string } };
    throw unavailable(cause?.code ?? 'the connection failed', error);
  }
}

/** The first `length` bytes of an account as it is now, or null if there is none. */
export async function readAccount(
  url: URL,
  { address, length, timeoutMs }: { address: string; length: number; timeoutMs: number },
): Promise<Account | null> {
  const params = [address, { commitment: 'confirmed', encoding: 'base64', dataSlice: { offset: 0, length } }];
  const reply = await post(url, { jsonrpc: '2.0', id: 1, method: 'getAccountInfo', params }, timeoutMs);
  if (reply?.error) throw unavailable(JSON.stringify(reply.error).slice(0, 200));

  const value = reply?.result?.value;
  if (value === null) return null;
  const [data, encoding] = Array.isArray(value?.data) ? value.data : [];
  if (typeof value?.owner !== 'string' || typeof data !== 'string' || encoding !== 'base64') {
    throw unavailable('its response to getAccountInfo holds no account');
  }
  return { owner: value.owner, data: Buffer.from(data, 'base64') };
}
