import { LRUCache } from 'lru-cache';
import { notAllowed, OutboundError } from './errors.js';
import { exchange, Interruption, type Message, type Reply } from './exchange.js';
import { createGuard } from './guard.js';
import { basicLogin } from './login.js';
import { type Network, systemNetwork } from './network.js';
import { type Connection, createPool } from './pool.js';
import type { StreamedMessage } from './stream.js';
import { openStream, type ReplyStream, type StreamLimits } from './stream.js';

export { OutboundError } from './errors.js';
export type { Reply } from './exchange.js';
export type { ReplyStream } from './stream.js';

/** These describe one connection, so the client writes them itself and drops a caller's. */
export const CONNECTION_HEADERS: ReadonlySet<string> = new Set([
  'connection',
  'content-length',
  'expect',
  'host',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);
const CLOSED_BY_PEER = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];

export interface OutboundRequest {
  /** A user and password in it are sent as Basic authorization, unless `headers` has its own. */
  url: string;
  method: string;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** One deadline for the look-up, the connection, the request and the whole reply. */
  timeoutMs: number;
  /** The most of the reply's body that is read. */
  maxBytes: number;
  signal?: AbortSignal;
  sink?: Message['sink'];
  /** Sends once more, on a new socket, if a kept one turns out closed. Only for what may arrive twice. */
  retryStaleSocket?: boolean;
}

export type StreamedRequest = Omit<OutboundRequest, 'body' | 'sink'> &
  Partial<Pick<StreamedMessage, 'body'>> &
  StreamLimits;

/** The one way to a URL that a user gave. It follows no redirect. */
export interface GuardedClient {
  /** Why `url` can never be requested, worded to follow a field's name. Looks up no name. */
  urlProblem(url: string): string | undefined;
  /** Returns whatever status came, or throws an `OutboundError`. */
  request(request: OutboundRequest): Promise<Reply>;
  /** Returns as soon as the head has come, which is all that `timeoutMs` covers. */
  stream(request: StreamedRequest): Promise<ReplyStream>;
  /** Aborts the requests under way and refuses new ones. */
  close(): Promise<void>;
}

export interface GuardOptions extends Partial<Network> {
  /** CIDRs that may be reached although they are private, and over plain HTTP. */
  allowNetworks: string[];
  /** Replaces the certificate authorities that Node trusts. */
  ca?: string;
  proxy?: URL;
}

function headersFor(url: URL, given: Record<string, string>): Record<string, string> {
  const headers: Record<string, string> = {};
  let login = basicLogin(url);
  for (const [name, value] of Object.entries(given)) {
    const lowerCase = name.toLowerCase();
    if (lowerCase === 'authorization') login = undefined;
    if (!CONNECTION_HEADERS.has(lowerCase)) headers[name] = value;
  }
  if (login) headers.Authorization = login;
  return headers;
}

function isStale(connection: Connection, error: unknown): boolean {
  return connection.isReused && error instanceof OutboundError && CLOSED_BY_PEER.includes(error.code);
}

export function createGuardedClient({ allowNetworks, ...overrides }: GuardOptions): GuardedClient {
  const guard = createGuard(allowNetworks);
  const pool = createPool({ ...systemNetwork(), ...overrides, guard });
  const checkedUrls = new LRUCache<string, URL>({ max: 1000, memoMethod: (text) => checked(text) });
  let isClosed = false;

  function urlProblem(text: string): string | undefined {
    return URL.canParse(text) ? guard.urlProblem(new URL(text)) : 'must be a full URL';
  }

  function checked(text: string): URL {
    const problem = urlProblem(text);
    if (problem) throw notAllowed(`The URL ${problem}`);
    return new URL(text);
  }

  function messageOf({
    method,
    maxBytes,
    signal,
    ...wanted
  }: Omit<OutboundRequest, 'body'>): Omit<Message, 'body'> {
    const url = checkedUrls.memo(wanted.url);
    if (isClosed || signal?.aborted) throw new OutboundError('connect', 'aborted', 'The request was aborted');
    return { url, method, headers: headersFor(url, wanted.headers ?? {}), maxBytes };
  }

  async function request(wanted: OutboundRequest): Promise<Reply> {
    const { timeoutMs, signal, body, sink } = wanted;
    const message = { ...messageOf(wanted), body, sink };
    const { url } = message;

    let connection = pool.take(url);
    let isWhole = false;
    const abort = (): void => connection.discard(new Interruption('aborted', 'the request was aborted'));
    const expire = (): void =>
      connection.discard(new Interruption('timeout', `timed out after ${timeoutMs / 1000} s`));
    const deadline = setTimeout(expire, timeoutMs);
    signal?.addEventListener('abort', abort);
    try {
      const reply = await exchange(connection, message).catch((error) => {
        if (!wanted.retryStaleSocket || !isStale(connection, error)) throw error;
        connection.discard();
        connection = pool.open(url);
        return exchange(connection, message);
      });
      isWhole = !reply.truncated;
      return reply;
    } finally {
      clearTimeout(deadline);
      signal?.removeEventListener('abort', abort);
      if (isWhole) connection.keep();
      else connection.discard();
    }
  }

  async function stream(wanted: StreamedRequest): Promise<ReplyStream> {
    const message = { ...messageOf(wanted), body: wanted.body };
    const connection = pool.take(message.url);
    return openStream(connection, message, wanted).catch((error) => {
      if (!wanted.retryStaleSocket || !isStale(connection, error)) throw error;
      return openStream(pool.open(message.url), message, wanted);
    });
  }

  async function close(): Promise<void> {
    isClosed = true;
    pool.close(new Interruption('aborted', 'Purser is shutting down'));
  }

  return { urlProblem, request, stream, close };
}
