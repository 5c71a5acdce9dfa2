import type { Request } from 'express';
import { UPSTREAM_TIMEOUT_MS } from '../../contracts/workflows/sale.js';
import { ApiError } from '../../platform/errors.js';
import { type GuardedClient, OutboundError, type Reply } from '../../platform/outbound/client.js';
import { CREDENTIAL_HEADERS } from './checkout.js';
import type { Goods } from './order.js';

const MAX_REPLY_BYTES = 5 * 1024 * 1024;

/**
 * Beside the connection's own headers, which the client drops: what the buyer meant for this origin, what an
 * upstream would believe of a proxy, what reroutes a request, and the encoding that was undone on reading.
 */
const WITHHELD = new Set([...CREDENTIAL_HEADERS, 'cookie', 'x-api-key', 'forwarded', 'content-encoding']);
const WITHHELD_FAMILIES = /^(?:proxy-|purser-|x-forwarded-|x-original-|x-rewrite-|x-real-)/;

/** The reply is served from the dashboard's origin, so only headers that describe its body are passed on. */
const PASSED_BACK = [
  'content-type',
  'content-encoding',
  'content-language',
  'content-disposition',
  'content-range',
  'etag',
  'last-modified',
];

export interface UpstreamCall {
  url: string;
  /** The buyer's request. */
  request: Request;
  body: Buffer;
  /** What Purser itself tells the upstream. */
  headers: Record<string, string>;
  saleId: string;
}

function forwardedHeaders({ headers }: Request): Record<string, string> {
  const hopByHop = (headers.connection ?? '').toLowerCase().split(/\s*,\s*/);
  return Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => !WITHHELD.has(name) && !WITHHELD_FAMILIES.test(name) && !hopByHop.includes(name))
      .map(([name, value]) => [name, String(value)]),
  );
}

/** A value that Node would refuse to send must not come to light after the buyer has paid. */
function passedBack({ headers }: Reply): Record<string, string> {
  const pairs = PASSED_BACK.map((name) => [name, [headers[name] ?? ''].flat().join(', ')] as const);
  return Object.fromEntries(pairs.filter(([, value]) => /^[\t -~]+$/.test(value)));
}

/** `cause` is for the seller's record alone: it can name the upstream's host. */
function failed(what: string, details: Record<string, unknown>, cause?: Error): ApiError {
  const error = new ApiError(502, 'upstream_failed', `The upstream ${what}. Nothing was charged.`, details);
  error.cause = cause;
  return error;
}

/** Answers a whole 2xx reply. Nothing of any other reaches the buyer, who does not pay for it. */
export async function callUpstream(outbound: GuardedClient, call: UpstreamCall): Promise<Goods> {
  const details = { sale_id: call.saleId };
  const reply = await outbound
    .request({
      url: call.url,
      method: call.request.method,
      headers: { ...forwardedHeaders(call.request), ...call.headers },
      body: call.body.length > 0 ? call.body : undefined,
      timeoutMs: UPSTREAM_TIMEOUT_MS,
      maxBytes: MAX_REPLY_BYTES,
      retryStaleSocket: ['GET', 'HEAD'].includes(call.request.method),
    })
    .catch((error) => {
      throw error instanceof OutboundError ? failed(`gave no answer (${error.code})`, details, error) : error;
    });
  const { status, truncated, body } = reply;
  if (status >= 300) throw failed(`answered ${status}`, { ...details, upstream_status: status });
  if (truncated === 'max_bytes') throw failed(`answered more than ${MAX_REPLY_BYTES} bytes`, details);
  if (truncated) throw failed(`broke off its answer (${truncated})`, details);
  return { status, headers: passedBack(reply), body };
}
