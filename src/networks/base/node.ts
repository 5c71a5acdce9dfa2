import {
  type Address,
  BaseError,
  createPublicClient,
  HttpRequestError,
  http,
  type PublicClient,
  ResponseBodyTooLargeError,
  RpcRequestError,
} from 'viem';
import { cached } from '../../platform/cached.js';
import { describeError, Unavailable } from '../../platform/errors.js';

const RPC_TIMEOUT_MS = 10_000;
/** Room for the receipts of a block that holds nothing but logs. */
const MAX_RESPONSE_BYTES = 128 * 1024 * 1024;
/** An earlier `safe` block only makes a verdict come later. */
const SAFE_REUSE_MS = 400;
const RATE_LIMIT = /rate.?limit|too many requests|compute units per second/i;
/** What follows this is a contract's own text, which can read like anything. */
const REVERTED = /execution reverted/i;

export interface Head {
  number: bigint;
  timestamp: bigint;
  baseFee: bigint;
}

export interface BaseNode {
  client: PublicClient;
  usdc: Address;
  latest(): Promise<Head>;
  safe(): Promise<Head>;
}

/** What the node said against the call itself. Undefined if it did not answer, or only asks for patience. */
export function refusalIn(error: unknown): string | undefined {
  if (!(error instanceof BaseError)) return undefined;
  const answer = error.walk(
    (cause) =>
      cause instanceof RpcRequestError ||
      (cause instanceof HttpRequestError && [400, 413].includes(cause.status ?? 0)),
  );
  if (!(answer instanceof BaseError)) return undefined;
  return REVERTED.test(answer.details) || !RATE_LIMIT.test(answer.details) ? answer.details : undefined;
}

export function isTooLarge(error: unknown): boolean {
  return (
    error instanceof BaseError && error.walk((cause) => cause instanceof ResponseBodyTooLargeError) !== null
  );
}

/** viem's own message holds the node's URL, and with it often a key. */
export function unavailable(error: unknown): never {
  if (error instanceof Unavailable) throw error;
  const cause = error instanceof BaseError ? error.details || error.shortMessage : describeError(error);
  throw new Unavailable(`The Base RPC node is unavailable: ${cause.slice(0, 300)}`);
}

export function connect(rpcUrl: string): PublicClient {
  // With CCIP-Read a payee's contract could make Purser request any URL.
  return createPublicClient({
    transport: http(rpcUrl, { timeout: RPC_TIMEOUT_MS, maxResponseBodySize: MAX_RESPONSE_BYTES }),
    cacheTime: 0,
    ccipRead: false,
  });
}

export function nodeOf(client: PublicClient, usdc: Address): BaseNode {
  async function head(blockTag: 'latest' | 'safe'): Promise<Head> {
    const { number, timestamp, baseFeePerGas } = await client.getBlock({ blockTag }).catch(unavailable);
    return { number, timestamp, baseFee: baseFeePerGas ?? 0n };
  }
  return { client, usdc, latest: () => head('latest'), safe: cached(SAFE_REUSE_MS, () => head('safe')) };
}
