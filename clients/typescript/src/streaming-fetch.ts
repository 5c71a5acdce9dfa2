// `purser.fetch` with `stream: true`: the request goes through the proxy, and its terms become headers.

import { PROXY_HEADERS } from '../../../src/contracts/proxy-headers.js';
import type { Payment } from '../../../src/contracts/schemas/payment.js';
import type { FetchTerms, PaidResponse } from './paying-fetch.js';
import { path, type Transport } from './transport.js';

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
  terms: FetchTerms,
): Promise<PaidResponse> {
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
  const response = await transport.proxy(request.url, {
    method: request.method,
    headers,
    body: body.length > 0 ? body : undefined,
    redirect: terms.follow_redirects ? 'follow' : 'manual',
    signal: request.signal,
  });
  const id = response.headers.get('purser-payment');
  // The reply is paid for, and must not be lost because its payment cannot be read just now.
  const payment = id
    ? await transport
        .get<Payment>(path`/v1/payments/${id}`, { maxRetries: 0, signal: request.signal })
        .catch(() => null)
    : null;
  return Object.assign(response, { payment });
}
