import { setTimeout as sleep } from 'node:timers/promises';
import { Connection, type FetchFn } from '@solana/web3.js';
import { request } from 'undici';
import { describeError, Unavailable } from '../../platform/errors.js';

const RPC_TIMEOUT_MS = 10_000;
const RETRY_WAITS_MS = [50, 150, 400, 1000];

function unavailable(error: unknown): Unavailable {
  if (error instanceof Unavailable) return error;
  return new Unavailable(`The Solana RPC node is unavailable: ${describeError(error).slice(0, 300)}`);
}

/** The part of `fetch` that web3.js uses, with a deadline and at a fraction of the cost. */
async function post(
  url: string,
  { body }: { body: string },
): Promise<Pick<Response, 'ok' | 'status' | 'text'>> {
  try {
    const reply = await request(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
      headersTimeout: RPC_TIMEOUT_MS,
      bodyTimeout: RPC_TIMEOUT_MS,
    });
    const text = await reply.body.text();
    if (reply.statusCode !== 200) throw new Error(`it answered HTTP ${reply.statusCode}`);
    return { ok: true, status: reply.statusCode, text: async () => text };
  } catch (error) {
    throw unavailable(error);
  }
}

export function connect(rpcUrl: string): Connection {
  return new Connection(rpcUrl, {
    commitment: 'confirmed',
    fetch: post as unknown as FetchFn,
    httpAgent: false,
  });
}

/** Rides out a lost reply, a 429 or a node that lags. Only for calls that are safe to repeat. */
export async function withRetries<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let failures = 0; ; failures += 1) {
    try {
      return await call();
    } catch (error) {
      const wait = RETRY_WAITS_MS[failures];
      if (wait === undefined) throw unavailable(error);
      await sleep(wait);
    }
  }
}
