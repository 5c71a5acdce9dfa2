import type { Request } from 'express';
import { ApiError } from '../../platform/errors.js';
import { hopByHopIn } from '../../platform/http/hop-by-hop.js';
import {
  type GuardedClient,
  OutboundError,
  type OutboundRequest,
  type Reply,
  type ReplyStream,
} from '../../platform/outbound/client.js';
import { collect } from '../../platform/outbound/stream.js';
import type { Goods } from './order.js';
import { credentialsIn, MIN_SECRET_LENGTH, redacted, redactedParts } from './redact.js';
import { CREDENTIAL_HEADERS } from './repeats.js';
import { passedBack } from './reply-headers.js';
import type { ResourceRow } from './resources/store.js';
import { type Shopfront, secretsIn } from './upstream-url.js';

export const MAX_REPLY_BYTES = 5 * 1024 * 1024;
const MAX_ERROR_BYTES = 64 * 1024;
export const STREAM_LIMITS = { maxBytes: 256 * 1024 * 1024, idleMs: 120_000, totalMs: 900_000 };

/**
 * Beside the connection's own headers, which the client drops: what the buyer meant for this origin, what an
 * upstream would believe of a proxy, what reroutes a request, and the encoding that was undone on reading.
 */
const WITHHELD = new Set([...CREDENTIAL_HEADERS, 'cookie', 'x-api-key', 'forwarded', 'content-encoding']);
const WITHHELD_FAMILIES = /^(?:proxy-|purser-|x-forwarded-|x-original-|x-rewrite-|x-real-)/;
/** Some servers take the method from these, and it would not be the one that was priced. */
const METHOD_OVERRIDE = /^x-(http-)?method(-override)?$/;

export interface UpstreamCall extends Shopfront {
  isBehindProxy: boolean;
  /** The buyer's request. */
  request: Request;
  body: Buffer;
  /** What Purser itself tells the upstream. */
  headers: Record<string, string>;
  /** The seller's own, which go to the upstream too. */
  sellerHeaders: Record<string, string>;
  resource: Pick<ResourceRow, 'timeout_seconds' | 'pass_errors' | 'routes'>;
  /** Left out for a free route. */
  saleId?: string;
}

/** An upstream's 4xx that its buyer is to read. Nothing is charged for it. */
export class UpstreamRefusal extends ApiError {
  constructor(readonly goods: Goods) {
    super(goods.status, 'upstream_refused', `The upstream refused the request with ${goods.status}.`);
  }
}

function forwardedHeaders({
  request: { headers },
  sellerHeaders,
  resource,
}: UpstreamCall): Record<string, string> {
  const own = Object.keys(sellerHeaders).map((name) => name.toLowerCase());
  // A credential in a compressed reply could not be found.
  const dropped = [
    ...hopByHopIn(headers.connection),
    ...own,
    ...(credentialsIn(sellerHeaders).length > 0 ? ['accept-encoding'] : []),
  ];
  return Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => !WITHHELD.has(name) && !WITHHELD_FAMILIES.test(name) && !dropped.includes(name))
      .filter(([name]) => !(resource.routes && METHOD_OVERRIDE.test(name)))
      .map(([name, value]) => [name, String(value)]),
  );
}

/** `cause` is for the seller's record alone: it can name the upstream's host. */
function failed(what: string, details: Record<string, unknown>, cause?: Error): ApiError {
  const error = new ApiError(502, 'upstream_failed', `The upstream ${what}. Nothing was charged.`, details);
  error.cause = cause;
  return error;
}

function requestOf(call: UpstreamCall): Omit<OutboundRequest, 'maxBytes'> {
  const { url, request, body, headers, sellerHeaders, resource } = call;
  return {
    url,
    method: request.method,
    headers: { ...forwardedHeaders(call), ...sellerHeaders, ...headers },
    body: body.length > 0 ? body : undefined,
    timeoutMs: resource.timeout_seconds * 1000,
  };
}

function unanswered({ saleId }: UpstreamCall): (error: unknown) => never {
  return (error) => {
    throw error instanceof OutboundError
      ? failed(`gave no answer (${error.code})`, { sale_id: saleId }, error)
      : error;
  };
}

/** A 401 or a 407 is about the seller's own credential. */
function isBuyersError(status: number, { resource }: UpstreamCall): boolean {
  return resource.pass_errors && status >= 400 && status < 500 && status !== 401 && status !== 407;
}

function secretsOf({ soldUrl, headers, sellerHeaders }: UpstreamCall): string[] {
  return [...secretsIn(soldUrl), headers['X-API-Key'] ?? '', ...credentialsIn(sellerHeaders)];
}

function refusalOf(reply: Reply, call: UpstreamCall): UpstreamRefusal {
  const body = redacted(
    reply.body,
    secretsOf(call).filter((secret) => secret.length >= MIN_SECRET_LENGTH),
  );
  return new UpstreamRefusal({ ...headOf(reply, call), body });
}

/** Nothing of a reply that is neither a usable 2xx nor the buyer's own error reaches the buyer. */
function headOf(reply: Pick<Reply, 'status' | 'headers'>, call: UpstreamCall): Omit<Goods, 'body'> {
  const { status } = reply;
  const details = { sale_id: call.saleId, upstream_status: status };
  if (status >= 300 && !isBuyersError(status, call)) throw failed(`answered ${status}`, details);
  const headers = passedBack(reply, call, secretsOf(call), call.isBehindProxy);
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
  if (isBuyersError(reply.status, call)) throw refusalOf(reply, call);
  return { ...head, body: redacted(reply.body, credentialsIn(call.sellerHeaders)) };
}

/** Returns a reply of which only the head has come. */
export async function openUpstream(
  outbound: GuardedClient,
  call: UpstreamCall,
): Promise<Omit<Goods, 'body'> & Pick<ReplyStream, 'body' | 'close'>> {
  const limits = {
    ...STREAM_LIMITS,
    idleMs: Math.max(STREAM_LIMITS.idleMs, call.resource.timeout_seconds * 1000),
  };
  const reply = await outbound.stream({ ...requestOf(call), ...limits }).catch(unanswered(call));
  try {
    if (isBuyersError(reply.status, call)) throw refusalOf(await collect(reply, MAX_ERROR_BYTES), call);
    return {
      ...reply,
      ...headOf(reply, call),
      body: redactedParts(reply.body, credentialsIn(call.sellerHeaders)),
    };
  } catch (error) {
    reply.close();
    throw error;
  }
}
