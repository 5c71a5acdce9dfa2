import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import { MAX_RESPONSE_BYTES, type Pay, type SellerResponse } from '../../../contracts/schemas/paid-call.js';
import {
  CONNECTION_HEADERS,
  type GuardedClient,
  OutboundError,
  type Reply,
} from '../../../platform/outbound/client.js';
import { decodeReply } from '../../../platform/outbound/decode.js';
import type { Content } from '../../../platform/outbound/stream.js';
import type { ToolCall } from '../../../protocols/mcp.js';
import { withPayment } from '../../../protocols/mcp.js';
import type { Challenge } from './choose-offer.js';
import { readToolCall, toolAnswerOf, toolChallenge } from './tool-reply.js';

const DEFAULT_TIMEOUT_SECONDS = 60;
/** The agent's own request is held open meanwhile, and has nothing yet that it could come back for. */
export const MAX_UNPAID_SECONDS = 30;
export const REPEATABLE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE'];
export const RECEIPT_HEADERS = ['payment-response', 'x-payment-response', 'payment-receipt'];

/** The agent's request, in a form that can be stored as JSON. */
export interface SellerRequest {
  url: string;
  method: string;
  /** Names are lower-case, so that ours replace the agent's. */
  headers: Record<string, string>;
  /** Base64. */
  body: string | null;
  timeoutSeconds: number;
  followsRedirects?: boolean;
  /** Whether a redirect has led to `url`. */
  isRedirected?: boolean;
  /** Whether the payment goes in the body, which is an MCP call. */
  paysInBody?: boolean;
}

export function endToEnd(headers: Reply['headers']): Record<string, string> {
  const entries = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value] as const);
  return Object.fromEntries(
    entries
      .filter(([name]) => !CONNECTION_HEADERS.has(name) && !name.startsWith('proxy-'))
      .map(([name, value]) => [name, [value ?? []].flat().join(', ')]),
  );
}

export function sellerRequestOf(pay: Pay): SellerRequest {
  const body = pay.body ? Buffer.from(pay.body, pay.body_encoding ?? 'utf8').toString('base64') : null;
  return {
    url: pay.endpoint,
    method: pay.method ?? (body ? 'POST' : 'GET'),
    // The agent could name an encoding that Purser cannot undo.
    headers: {
      'user-agent': 'Purser',
      accept: '*/*',
      ...endToEnd(pay.headers ?? {}),
      'accept-encoding': 'identity',
    },
    body,
    timeoutSeconds: pay.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS,
    followsRedirects: pay.follow_redirects ?? false,
  };
}

export function bodyOf({ body }: SellerRequest): Content {
  const bytes = Buffer.from(body ?? '', 'base64');
  return { size: bytes.length, read: () => Readable.from([bytes]) };
}

/** The call in whose body the payment goes, if it does. */
export async function paidToolOf(request: SellerRequest): Promise<ToolCall | undefined> {
  return request.paysInBody ? readToolCall(request.method, bodyOf(request)) : undefined;
}

/** Undefined if the reply asks for no payment. */
export async function challengeIn(request: SellerRequest, reply: Reply): Promise<Challenge | undefined> {
  const { url, method } = request;
  if (reply.status === 402) return { url, reply };
  const tool = await readToolCall(method, bodyOf(request));
  return tool && toolChallenge(url, tool, await toolAnswerOf(tool, reply));
}

export interface Asking {
  credential?: Record<string, string>;
  signal?: AbortSignal;
  /** Shared by the requests of one exchange, in milliseconds since the epoch. */
  endsAt?: number;
}

export function endOf({ timeoutSeconds }: SellerRequest, isPaid: boolean): number {
  return Date.now() + (isPaid ? timeoutSeconds : Math.min(timeoutSeconds, MAX_UNPAID_SECONDS)) * 1000;
}

/** Makes one request, with the headers of a `credential` if it is paid for. Throws an `OutboundError`. */
export async function askSeller(
  outbound: Pick<GuardedClient, 'request'>,
  request: SellerRequest,
  { credential, signal, endsAt = endOf(request, credential !== undefined) }: Asking = {},
): Promise<Reply> {
  const { url, method, headers, body } = request;
  const tool = credential && (await paidToolOf(request));
  const paidBody = tool && Buffer.from(await withPayment(tool, credential));
  const reply = await outbound.request({
    url,
    method,
    headers: tool ? headers : { ...headers, ...credential },
    body: paidBody ?? (body === null ? undefined : Buffer.from(body, 'base64')),
    timeoutMs: Math.max(1, Math.round((endsAt - Date.now()) / 1000)) * 1000,
    maxBytes: MAX_RESPONSE_BYTES,
    // A credential can be cashed once, however often it arrives.
    retryStaleSocket: credential !== undefined || REPEATABLE_METHODS.includes(method),
    signal,
  });
  // What our own shutdown cut short is not the seller's answer, and must not be judged or stored as one.
  if (reply.truncated === 'aborted')
    throw new OutboundError('exchange', 'aborted', 'The request was aborted');
  return decodeReply(reply, MAX_RESPONSE_BYTES);
}

export function responseOf(
  { status, headers, body, truncated }: Reply,
  from?: SellerRequest,
): SellerResponse {
  const encoding = isUtf8(body) ? 'utf8' : 'base64';
  return {
    status,
    headers: endToEnd(headers),
    ...(headers['set-cookie'] && { set_cookies: [headers['set-cookie']].flat() }),
    body: body.toString(encoding),
    body_encoding: encoding,
    ...(from?.isRedirected && { url: from.url }),
    truncated: truncated !== false,
  };
}

/** Whether the seller says that it has collected the payment. Only the chain can prove it. */
export function hasReceipt({ status, headers }: SellerResponse): boolean {
  return status < 400 && RECEIPT_HEADERS.some((name) => name in headers);
}
