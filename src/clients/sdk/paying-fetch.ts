import { ConnectionError, PurserError } from './errors.js';
import type { RequestOptions } from './options.js';
import type { PaidCalls } from './resources/paid-calls.js';
import { randomKey } from './transport.js';
import type { PaidCall, Payment, PayParams, SellerResponse } from './types.js';

/** `new Response` refuses a body with these. */
const BODILESS_STATUSES = [204, 205, 304];
/** `String.fromCharCode` takes its bytes as arguments, which the stack limits. */
const CHUNK_BYTES = 8192;

export type FetchTerms = Pick<
  PayParams,
  | 'agent_id'
  | 'max_amount'
  | 'network'
  | 'follow_redirects'
  | 'timeout_seconds'
  | 'metadata'
  | 'parent_id'
  | 'session_id'
> &
  Pick<RequestOptions, 'idempotencyKey' | 'timeoutMs' | 'maxRetries'>;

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
  const headers: Record<string, string> = {};
  request.headers.forEach((value, name) => {
    headers[name] = value;
  });
  const bytes = new Uint8Array(await request.arrayBuffer());
  return {
    endpoint: request.url,
    method: request.method,
    headers,
    ...(bytes.length > 0 && { body: toBase64(bytes), body_encoding: 'base64' }),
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
  const { status, headers, url } = response;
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

export function payingFetch(paidCalls: PaidCalls): PayingFetch {
  return async (input, init, { idempotencyKey = randomKey(), timeoutMs, maxRetries, ...terms } = {}) => {
    const request = new Request(input, init);
    const options = { idempotencyKey, timeoutMs, maxRetries, signal: request.signal };
    const following = init?.redirect === 'follow' && { follow_redirects: true };
    const params = { ...(await paramsOf(request)), ...following, ...terms };
    const { payment, response } = await callToItsEnd(paidCalls, params, options);
    if (!response) throw new PurserError(`The seller sent no response for payment ${payment?.id}.`);
    return Object.assign(fetchResponse(response, request.url), { payment });
  };
}
