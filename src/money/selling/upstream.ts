import type { Request } from 'express';
import { UPSTREAM_TIMEOUT_MS } from '../../contracts/workflows/sale.js';
import { ApiError } from '../../platform/errors.js';
import { hopByHopIn } from '../../platform/http/hop-by-hop.js';
import {
  type GuardedClient,
  OutboundError,
  type OutboundRequest,
  type Reply,
  type ReplyStream,
} from '../../platform/outbound/client.js';
import type { Goods } from './order.js';
import { CREDENTIAL_HEADERS } from './repeats.js';
import { passedBack } from './reply-headers.js';
import { type Shopfront, secretsIn } from './upstream-url.js';

export const MAX_REPLY_BYTES = 5 * 1024 * 1024;
export const STREAM_LIMITS = { maxBytes: 256 * 1024 * 1024, idleMs: 120_000, totalMs: 900_000 };

/**
 * Beside the connection's own headers, which the client drops: what the buyer meant for this origin, what an
 * upstream would believe of a proxy, what reroutes a request, and the encoding that was undone on reading.
 */
const WITHHELD = new Set([...CREDENTIAL_HEADERS, 'cookie', 'x-api-key', 'forwarded', 'content-encoding']);
const WITHHELD_FAMILIES = /^(?:proxy-|purser-|x-forwarded-|x-original-|x-rewrite-|x-real-)/;

export interface UpstreamCall extends Shopfront {
  /** The buyer's request. */
  request: Request;
  body: Buffer;
  /** What Purser itself tells the upstream. */
  headers: Record<string, string>;
  saleId: string;
}

function forwardedHeaders({ headers }: Request): Record<string, string> {
  const hopByHop = hopByHopIn(headers.connection);
  return Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => !WITHHELD.has(name) && !WITHHELD_FAMILIES.test(name) && !hopByHop.includes(name))
      .map(([name, value]) => [name, String(value)]),
  );
}

/** `cause` is for the seller's record alone: it can name the upstream's host. */
function failed(what: string, details: Record<string, unknown>, cause?: Error): ApiError {
  const error = new ApiError(502, 'upstream_failed', `The upstream ${what}. Nothing was charged.`, details);
  error.cause = cause;
  return error;
}

function requestOf({ url, request, body, headers }: UpstreamCall): Omit<OutboundRequest, 'maxBytes'> {
  return {
    url,
    method: request.method,
    headers: { ...forwardedHeaders(request), ...headers },
    body: body.length > 0 ? body : undefined,
    timeoutMs: UPSTREAM_TIMEOUT_MS,
  };
}

function unanswered({ saleId }: UpstreamCall): (error: unknown) => never {
  return (error) => {
    throw error instanceof OutboundError
      ? failed(`gave no answer (${error.code})`, { sale_id: saleId }, error)
      : error;
  };
}

/** Nothing of a reply that is not a usable 2xx reaches the buyer, who does not pay for it. */
function headOf(reply: Pick<Reply, 'status' | 'headers'>, call: UpstreamCall): Omit<Goods, 'body'> {
  const { status } = reply;
  const details = { sale_id: call.saleId, upstream_status: status };
  if (status >= 300) throw failed(`answered ${status}`, details);
  const headers = passedBack(reply, call, [...secretsIn(call.soldUrl), call.headers['X-API-Key'] ?? '']);
  if (typeof headers === 'string') throw failed(headers, details);
  // It is all that a HEAD is asked for.
  const length = call.request.method === 'HEAD' && /^\d+$/.exec(String(reply.headers['content-length']))?.[0];
  return { status, headers: { ...headers, ...(length && { 'content-length': length }) } };
}

/** Returns a whole reply. */
export async function callUpstream(outbound: GuardedClient, call: UpstreamCall): Promise<Goods> {
  const retryStaleSocket = ['GET', 'HEAD'].includes(call.request.method);
  const reply = await outbound
    .request({ ...requestOf(call), maxBytes: MAX_REPLY_BYTES, retryStaleSocket })
    .catch(unanswered(call));
  const head = headOf(reply, call);
  const details = { sale_id: call.saleId };
  if (reply.truncated === 'max_bytes') throw failed(`answered more than ${MAX_REPLY_BYTES} bytes`, details);
  if (reply.truncated) throw failed(`broke off its answer (${reply.truncated})`, details);
  return { ...head, body: reply.body };
}

/** Returns a reply of which only the head has come. */
export async function openUpstream(
  outbound: GuardedClient,
  call: UpstreamCall,
): Promise<Omit<Goods, 'body'> & Pick<ReplyStream, 'body' | 'close'>> {
  const reply = await outbound.stream({ ...requestOf(call), ...STREAM_LIMITS }).catch(unanswered(call));
  try {
    return { ...reply, ...headOf(reply, call) };
  } catch (error) {
    reply.close();
    throw error;
  }
}
