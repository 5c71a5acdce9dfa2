import { defaultFetch } from './direct-fetch.js';
import { PurserError } from './errors.js';

const DEV_URL = 'http://127.0.0.1:8402';

export interface PurserOptions {
  /** Default: the environment's `PURSER_API_KEY`. */
  apiKey?: string;
  /** Default: the environment's `PURSER_URL`, else the page's origin, else that of `purser dev`. */
  baseUrl?: string;
  /** For each attempt. Default: 90,000, which outlasts the API's own waits. */
  timeoutMs?: number;
  /** Attempts after the first. Default: 3. */
  maxRetries?: number;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface RequestOptions extends Pick<PurserOptions, 'timeoutMs' | 'maxRetries'> {
  /** Every POST gets a random one unless this is set. Set it to be safe across your own restarts too. */
  idempotencyKey?: string;
  /** Return the pending object as soon as the request is durable. */
  async?: boolean;
  /** For an update or a deletion: `etagOf` the object as it was read. If it has been edited since, nothing is changed. */
  ifMatch?: string;
  signal?: AbortSignal;
}

/** Node has `process`, and a browser has `location`. */
const host = globalThis as {
  process?: { env?: Record<string, string | undefined> };
  location?: { origin?: string };
};

export function withDefaults(options: PurserOptions): Required<PurserOptions> {
  const env = host.process?.env ?? {};
  const apiKey = (options.apiKey ?? env.PURSER_API_KEY ?? '').trim();
  if (!apiKey) throw new PurserError('There is no API key. Pass apiKey, or set PURSER_API_KEY.');
  if (!/^[!-~]+$/.test(apiKey)) {
    throw new PurserError('The API key holds a space or a character that no key has. Copy it again.');
  }
  const baseUrl = (options.baseUrl || env.PURSER_URL || host.location?.origin || DEV_URL).trim();
  if (!/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i.test(baseUrl) || !URL.canParse(baseUrl)) {
    throw new PurserError(`The base URL must look like ${DEV_URL}, with no password or query.`);
  }
  return {
    apiKey,
    baseUrl: baseUrl.replace(/\/+$/, ''),
    timeoutMs: options.timeoutMs ?? 90_000,
    maxRetries: options.maxRetries ?? 3,
    fetch: options.fetch ?? defaultFetch(baseUrl),
  };
}
