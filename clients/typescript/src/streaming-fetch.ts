// `purser.fetch` with `stream: true`: the request goes through the proxy, and its terms become headers.

import { PROXY_HEADERS } from '../../../src/contracts/proxy-headers.js';
import type { Transport } from './transport.js';
import type { PayParams } from './types.js';

export type StreamTerms = Pick<PayParams, keyof typeof PROXY_HEADERS | 'agent_id' | 'follow_redirects'> & {
  stream: true;
  idempotencyKey?: string;
};

export function headersOf(headers: Headers): Record<string, string> {
  const all: Record<string, string> = {};
  headers.forEach((value, name) => {
    all[name] = value;
  });
  return all;
}

/** One character for each byte of the text's UTF-8, as a header and `btoa` take it. */
export function utf8Bytes(text: string): string {
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('');
}

export async function fetchStream(
  transport: Transport,
  request: Request,
  terms: StreamTerms,
): Promise<Response> {
  const headers = headersOf(request.headers);
  const names = { ...PROXY_HEADERS, agent_id: 'X-Agent-Id', idempotencyKey: 'Idempotency-Key' };
  for (const [field, name] of Object.entries(names)) {
    const value = terms[field as keyof typeof names];
    if (value !== undefined && value !== null)
      headers[name.toLowerCase()] = utf8Bytes(
        typeof value === 'object' ? JSON.stringify(value) : String(value),
      );
  }
  const body = new Uint8Array(await request.arrayBuffer());
  return transport.proxy(request.url, {
    method: request.method,
    headers,
    body: body.length > 0 ? body : undefined,
    redirect: terms.follow_redirects ? 'follow' : 'manual',
    signal: request.signal,
  });
}
