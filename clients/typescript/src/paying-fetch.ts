import { isMarkedRetry } from '../../../src/contracts/proxy-headers.js';
import { BODILESS_STATUSES } from './direct-fetch.js';
import { ConnectionError, PurserError } from './errors.js';
import type { RequestOptions } from './options.js';
import type { PaidCalls } from './resources/paid-calls.js';
import { fetchStream, headersOf } from './streaming-fetch.js';
import { randomKey, type Transport } from './transport.js';
import type { PaidCall, Payment, PayParams, SellerResponse } from './types.js';

/** `String.fromCharCode` takes its bytes as arguments, which the stack limits. */
const CHUNK_BYTES = 8192;

export type FetchTerms = Pick<
  PayParams,
  | 'agent_id'
  | 'max_amount'
  | 'network'
  | 'protocol'
  | 'memo'
  | 'join_repeats'
  | 'follow_redirects'
  | 'timeout_seconds'
  | 'metadata'
  | 'parent_id'
  | 'session_id'
> &
  Pick<RequestOptions, 'idempotencyKey' | 'timeoutMs' | 'maxRetries'> & {
    /** Go through the proxy. A refusal is then a response, with the header `Purser-Error`. */
    stream?: boolean;
  };

/** The seller's response. `payment` is null if the URL was free. */
export type PaidResponse = Response & { payment: Payment | null };

export type PayingFetch = (
  input: string | URL | Request,
  init?: RequestInit,
  terms?: FetchTerms,
) => Promise<PaidResponse>;

function toBase64(bytes: Uint8Array): string {
  let binary = '';
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) {
    binary += String.fromCharCode(...bytes.subarray(start, start + CHUNK_BYTES));
  }
  return btoa(binary);
}

async function paramsOf(request: Request): Promise<PayParams> {
  const headers = headersOf(request.headers);
  const bytes = new Uint8Array(await request.arrayBuffer());
  return {
    endpoint: request.url,
    method: request.method,
    headers,
    ...(bytes.length > 0 && { body: toBase64(bytes), body_encoding: 'base64' }),
    ...(isMarkedRetry(headers) && { join_repeats: true }),
  };
}

/** As with any `fetch`, reading a body that was cut short fails after the part that came. */
function bodyOf({ body, body_encoding, truncated }: SellerResponse): ReadableStream<Uint8Array> {
  const bytes =
    body_encoding === 'base64'
      ? Uint8Array.from(atob(body), (character) => character.charCodeAt(0))
      : new TextEncoder().encode(body);
  return new ReadableStream({
    start: (controller) => controller.enqueue(bytes),
    pull(controller) {
      if (truncated) controller.error(new ConnectionError("The seller's body was too long, or was cut off."));
      else controller.close();
    },
  });
}

/** `new Response` refuses some statuses that servers send and `fetch` takes, such as 999. */
function fetchResponse(response: SellerResponse, requestedUrl: string): Response {
  const { status, url, set_cookies = [] } = response;
  const headers = new Headers(response.headers);
  if (set_cookies.length > 0) headers.delete('set-cookie');
  for (const cookie of set_cookies) headers.append('set-cookie', cookie);
  const body = BODILESS_STATUSES.includes(status) ? null : bodyOf(response);
  return Object.defineProperties(new Response(body, { status: Math.min(status, 599), headers }), {
    status: { value: status },
    url: { value: url ?? requestedUrl },
    redirected: { value: url !== undefined },
  });
}

async function callToItsEnd(
  paidCalls: PaidCalls,
  params: PayParams,
  options: RequestOptions,
): Promise<PaidCall> {
  const call = await paidCalls.create(params, options);
  if (call.response || !call.payment) return call;
  return paidCalls.wait(call.payment.id, options).catch((error) => {
    // The payment exists by now, and this key is the caller's only way back to it.
    if (error instanceof PurserError) error.idempotencyKey = options.idempotencyKey;
    throw error;
  });
}

async function fetchWhole(
  paidCalls: PaidCalls,
  request: Request,
  { idempotencyKey = randomKey(), timeoutMs, maxRetries, ...terms }: FetchTerms,
): Promise<PaidResponse> {
  const options = { idempotencyKey, timeoutMs, maxRetries, signal: request.signal };
  const params = { ...(await paramsOf(request)), ...terms };
  const { payment, response } = await callToItsEnd(paidCalls, params, options);
  if (!response) throw new PurserError(`The seller sent no response for payment ${payment?.id}.`);
  return Object.assign(fetchResponse(response, request.url), { payment });
}

export function payingFetch(transport: Transport, paidCalls: PaidCalls): PayingFetch {
  return async (input, init, { stream, ...given } = {}) => {
    const request = new Request(input, init);
    const terms = { ...(init?.redirect === 'follow' && { follow_redirects: true }), ...given };
    return stream ? fetchStream(transport, request, terms) : fetchWhole(paidCalls, request, terms);
  };
}
