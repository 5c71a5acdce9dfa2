import type { Page } from '../../../src/contracts/schemas/list.js';
import { Deadline } from './deadline.js';
import { ApiError, errorOf, PurserError, unexpectedAnswer } from './errors.js';
import type { PurserOptions, RequestOptions } from './options.js';
import { type Listing, listing } from './paging.js';
import { backoffMs, isTransient, pause, wasTurnedAway } from './retry.js';

export interface Outgoing {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  query?: object;
  body?: object;
}

type Read<Value> = (response: Response) => Promise<Value>;

/** A path with its ids escaped. A URL parser would read an empty id or one of dots as another route. */
export function path(parts: TemplateStringsArray, ...ids: string[]): string {
  const escaped = ids.map((id) => {
    if (typeof id === 'string' && !/^\.{0,2}$/.test(id)) return encodeURIComponent(id);
    throw new PurserError(`${JSON.stringify(id)} is not an id.`);
  });
  return String.raw(parts, ...escaped);
}

function queryString(query: object = {}): string {
  const pairs = Object.entries(query)
    .filter(([, value]) => value !== undefined && value !== null)
    .flatMap(([name, value]): Array<[string, string]> => {
      if (value instanceof Date) return [[name, value.toISOString()]];
      if (typeof value !== 'object' || Array.isArray(value)) return [[name, String(value)]];
      return Object.entries(value).map(([key, member]) => [`${name}[${key}]`, String(member)]);
    });
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '';
}

/** `JSON.stringify` writes NaN as null, which a policy would read as "no limit". */
function finiteOnly(name: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) {
    throw new PurserError(`${name}: ${value} (a ${typeof value}) cannot be sent. Write amounts as "2.50".`);
  }
  return value;
}

/** `crypto.randomUUID` is missing from pages that are served over plain HTTP. */
export function randomKey(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

function checkedKey(key: string): string {
  if (/^[!-~]([ -~]*[!-~])?$/.test(key)) return key;
  throw new PurserError('idempotencyKey must be printable ASCII, not empty, with no space at either end.');
}

const etags = new WeakMap<object, string>();

/** The tag of an object that `get` or `update` returned, for `ifMatch`. */
export function etagOf(object: object): string | undefined {
  return etags.get(object);
}

async function readJson<Value>(response: Response): Promise<Value> {
  const text = await response.text();
  try {
    const value = JSON.parse(text);
    const etag = response.headers.get('etag');
    if (etag) etags.set(value, etag);
    return value;
  } catch {
    throw new ApiError(response.status, unexpectedAnswer(response.status));
  }
}

/** Sends requests, with their timeouts and retries. */
export class Transport {
  /** Private in the language itself, so that logging a client does not print its key. */
  readonly #settings: Required<PurserOptions>;

  constructor(settings: Required<PurserOptions>) {
    this.#settings = settings;
  }

  /** One attempt. Returns a successful response whose body is still to be read. */
  async open(outgoing: Outgoing, headers: Record<string, string>, signal: AbortSignal): Promise<Response> {
    const { baseUrl, apiKey, fetch } = this.#settings;
    const { method, query, body } = outgoing;
    const response = await fetch(baseUrl + outgoing.path + queryString(query), {
      method,
      headers: {
        authorization: `Bearer ${apiKey}`,
        ...(body && { 'content-type': 'application/json' }),
        ...headers,
      },
      body: body && JSON.stringify(body, finiteOnly),
      // A followed redirect would turn a POST into a GET, whose answer could pass for a success.
      redirect: 'manual',
      signal,
    });
    if (!response.ok) throw await errorOf(response);
    return response;
  }

  /** One request through the proxy. It adds the API key to `headers`. */
  proxy(url: string, init: RequestInit & { headers: Record<string, string> }): Promise<Response> {
    const { baseUrl, apiKey, fetch } = this.#settings;
    const { protocol, host, pathname, search } = new URL(url);
    return fetch(`${baseUrl}/proxy/${protocol.slice(0, -1)}/${host}${pathname}${search}`, {
      ...init,
      headers: { ...init.headers, 'purser-key': apiKey },
    });
  }

  async send<Value>(
    outgoing: Outgoing,
    options: RequestOptions = {},
    read: Read<Value> = readJson,
  ): Promise<Value> {
    const { timeoutMs = this.#settings.timeoutMs, maxRetries = this.#settings.maxRetries, signal } = options;
    const key = outgoing.method === 'POST' ? checkedKey(options.idempotencyKey ?? randomKey()) : undefined;
    const headers = {
      ...(key && { 'idempotency-key': key }),
      ...(options.ifMatch && { 'if-match': options.ifMatch }),
      ...(options.async && { prefer: 'respond-async' }),
    };
    // Only a POST has a key. Another change is repeated only if it surely was not made.
    const mayRepeat = key || outgoing.method === 'GET' ? isTransient : wasTurnedAway;
    for (let attempt = 1; ; attempt++) {
      const deadline = new Deadline(timeoutMs, signal);
      let error: unknown;
      try {
        return await read(await this.open(outgoing, headers, deadline.signal));
      } catch (cause) {
        error = deadline.explain(cause);
      } finally {
        deadline.release();
      }
      if (error instanceof PurserError) error.idempotencyKey = key;
      if (attempt > maxRetries || !mayRepeat(error)) throw error;
      await pause(backoffMs(attempt, error), signal);
    }
  }

  get<Value>(path: string, options?: RequestOptions): Promise<Value> {
    return this.send({ method: 'GET', path }, options);
  }

  post<Value>(path: string, body: object, options?: RequestOptions): Promise<Value> {
    return this.send({ method: 'POST', path, body }, options);
  }

  patch<Value>(path: string, body: object, options?: RequestOptions): Promise<Value> {
    return this.send({ method: 'PATCH', path, body }, options);
  }

  delete<Value>(path: string, options?: RequestOptions): Promise<Value> {
    return this.send({ method: 'DELETE', path }, options);
  }

  /** A response that is to be read as a stream or whole. The timeout ends when it starts to come. */
  download(path: string, query: object, options?: RequestOptions): Promise<Response> {
    return this.send({ method: 'GET', path, query }, options, async (response) => response);
  }

  list<Item>(path: string, query: object, options?: RequestOptions): Listing<Item> {
    return listing((cursor) =>
      this.send<Page<Item>>({ method: 'GET', path, query: cursor ? { ...query, cursor } : query }, options),
    );
  }
}

export abstract class Resource {
  constructor(protected readonly transport: Transport) {}
}
