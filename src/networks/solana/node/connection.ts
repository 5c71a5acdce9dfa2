import { setTimeout as sleep } from 'node:timers/promises';
import { Connection, type FetchFn, type SignatureStatus } from '@solana/web3.js';
import { request } from 'undici';
import { describeError, Unavailable } from '../../../platform/errors.js';
import { createThrottle, type Throttle } from '../../throttle.js';

const RPC_TIMEOUT_MS = 10_000;
const RETRY_WAITS_MS = [50, 150, 400, 1000];

/** Some providers answer HTTP 200 and put the refusal in the body. */
const RATE_ERROR = /^\s*\{[^[]{0,100}"error"\s*:\s*\{[^[]{0,300}"code"\s*:\s*(429|-32429)\b/;
/** As Agave and the providers say that one call names too many accounts or signatures. */
const TOO_MANY = /too many inputs|limited to an? \d+ range|HTTP 413/i;

function unavailable(error: unknown): Unavailable {
  if (error instanceof Unavailable) return error;
  // web3.js lists every address of the call before the node's own words.
  const cause = describeError(error).replace(/ \w{32,44}(,\w{32,44})+/, '');
  return new Unavailable(`The Solana RPC node is unavailable: ${cause.slice(0, 300)}`);
}

/** Whether the same call would work with fewer inputs. */
export function isTooLarge(error: unknown): boolean {
  return TOO_MANY.test(describeError(error));
}

/** The part of `fetch` that web3.js uses, with a deadline and at a fraction of the cost. */
async function post(
  throttle: Throttle,
  url: string,
  body: string,
): Promise<Pick<Response, 'ok' | 'status' | 'text'>> {
  try {
    const report = await throttle.turn(/"method":"(\w+)"/.exec(body)?.[1] ?? '');
    const reply = await request(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
      headersTimeout: RPC_TIMEOUT_MS,
      bodyTimeout: RPC_TIMEOUT_MS,
    });
    const text = await reply.body.text();
    const [retryAfter] = [reply.headers['retry-after']].flat();
    const isLimited =
      reply.statusCode === 429 || (reply.statusCode === 503 && !!retryAfter) || RATE_ERROR.test(text);
    report(isLimited ? { retryAfter } : undefined);
    if (reply.statusCode !== 200) throw new Error(`it answered HTTP ${reply.statusCode}`);
    if (isLimited) throw new Error('it refused the call for its rate limit');
    return { ok: true, status: reply.statusCode, text: async () => text };
  } catch (error) {
    throw unavailable(error);
  }
}

export function connect(rpcUrl: string): Connection {
  const throttle = createThrottle('Solana');
  const fetch = (url: string, { body }: { body: string }): ReturnType<typeof post> =>
    post(throttle, url, body);
  return new Connection(rpcUrl, {
    commitment: 'confirmed',
    fetch: fetch as unknown as FetchFn,
    httpAgent: false,
  });
}

/** Rides out a lost reply, a rate limit or a node that lags. Only for calls that are safe to repeat. */
export async function withRetries<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let failures = 0; ; failures += 1) {
    try {
      return await call();
    } catch (error) {
      const wait = RETRY_WAITS_MS[failures];
      if (wait === undefined || isTooLarge(error)) throw unavailable(error);
      await sleep(wait);
    }
  }
}

export function isConfirmed(status: SignatureStatus | null | undefined): status is SignatureStatus {
  return status?.confirmationStatus === 'confirmed' || status?.confirmationStatus === 'finalized';
}
