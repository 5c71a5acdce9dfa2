import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Address,
  BaseError,
  createPublicClient,
  custom,
  type Hex,
  HttpRequestError,
  http,
  type PublicClient,
  ResponseBodyTooLargeError,
  RpcRequestError,
  type TransactionReceipt,
  TransactionReceiptNotFoundError,
} from 'viem';
import { cached } from '../../platform/cached.js';
import { describeError, SetupError, Unavailable } from '../../platform/errors.js';
import type { Nodes } from '../nodes.js';
import { createNodes, NodeFault } from '../nodes.js';
import type { EvmDefinition } from './definition.js';

const RPC_TIMEOUT_MS = 10_000;
/** Room for the receipts of a block that holds nothing but logs. */
const MAX_RESPONSE_BYTES = 128 * 1024 * 1024;
/** An earlier `safe` block only makes a verdict come later. */
const SAFE_REUSE_MS = 400;
const RATE_LIMIT = /rate.?limit|too many requests|request limit|per second/i;
/** QuickNode's, and that of Base's public node. */
const RATE_LIMIT_CODES = [429, -32_007, -32_016];
/** How nodes say that a block is past their head. Behind one URL, another backend may have named it a moment ago. */
const LAGGING =
  /header not found|unknown block|block not found|beyond (the )?current head|after last accepted|BlockOutOfRange/i;
const LAG_WAITS_MS = [200, 400, 800];
const RATE_LIMIT_TRIES = 5;
/** What follows this is a contract's own text, which can read like anything. */
const REVERTED = /execution reverted/i;

export interface Head {
  number: bigint;
  timestamp: bigint;
  baseFee: bigint;
}

export interface EvmNode extends Pick<Nodes, 'asOne'> {
  title: string;
  client: PublicClient;
  usdc: Address;
  /** Throws any error of the client as the node's being unavailable. */
  unavailable(error: unknown): never;
  latest(): Promise<Head>;
  safe(): Promise<Head>;
}

function answerIn(error: unknown): RpcRequestError | HttpRequestError | undefined {
  const found =
    error instanceof BaseError &&
    error.walk((cause) => cause instanceof RpcRequestError || cause instanceof HttpRequestError);
  return found instanceof RpcRequestError || found instanceof HttpRequestError ? found : undefined;
}

/** Why the node asks for patience, if it does. That says nothing of the call itself. */
function delayIn(error: unknown): 'rate' | 'lag' | undefined {
  const answer = answerIn(error);
  if (!answer || REVERTED.test(answer.details)) return undefined;
  const code = answer instanceof RpcRequestError ? answer.code : answer.status;
  if (RATE_LIMIT_CODES.includes(code ?? 0) || RATE_LIMIT.test(answer.details)) return 'rate';
  return LAGGING.test(answer.details) ? 'lag' : undefined;
}

/** What the node said against the call itself. Undefined if it did not answer, or only asks for patience. */
export function refusalIn(error: unknown): string | undefined {
  const answer = answerIn(error);
  const isVerdict = answer instanceof RpcRequestError || [400, 413].includes(answer?.status ?? 0);
  return isVerdict && !delayIn(error) ? answer?.details : undefined;
}

export function isTooLarge(error: unknown): boolean {
  return (
    error instanceof BaseError && error.walk((cause) => cause instanceof ResponseBodyTooLargeError) !== null
  );
}

/** viem's own message holds the node's URL, and with it often a key. */
export function unavailableOn({ title }: EvmDefinition): EvmNode['unavailable'] {
  return (error) => {
    if (error instanceof Unavailable) throw error;
    const cause = error instanceof BaseError ? error.details || error.shortMessage : describeError(error);
    throw new Unavailable(`The ${title} RPC node is unavailable: ${cause.slice(0, 300)}`);
  };
}

interface Call {
  method: string;
  params?: unknown;
}

async function post(url: string, call: Call): Promise<unknown> {
  const transport = http(url, {
    timeout: RPC_TIMEOUT_MS,
    maxResponseBodySize: MAX_RESPONSE_BYTES,
    retryCount: 0,
  });
  return transport({})
    .request(call)
    .catch((error) => {
      const [delay, answer] = [delayIn(error), answerIn(error)];
      const retryAfter =
        (answer instanceof HttpRequestError && answer.headers?.get('retry-after')) || undefined;
      if (delay === 'rate') throw new NodeFault('rate', error, retryAfter);
      throw delay || refusalIn(error) || isTooLarge(error) ? error : new NodeFault('down', error);
    });
}

/** Rides out a rate limit and a backend that lags. Every call is safe to repeat. */
function clientOf(nodes: Nodes): PublicClient {
  async function request(call: Call): Promise<unknown> {
    const key = JSON.stringify([call.method, call.params]);
    for (const tries = { rate: 0, other: 0 }; ; ) {
      try {
        return await nodes.call({ method: call.method, key, send: (url) => post(url, call) });
      } catch (error) {
        if (error instanceof Unavailable) throw error;
        if (delayIn(error) === 'rate') {
          if (++tries.rate < RATE_LIMIT_TRIES) continue;
          throw error;
        }
        const waitMs = refusalIn(error) || isTooLarge(error) ? undefined : LAG_WAITS_MS[tries.other++];
        if (waitMs === undefined) throw error;
        await sleep(waitMs);
      }
    }
  }

  // With CCIP-Read a payee's contract could make Purser request any URL.
  return createPublicClient({
    transport: custom({ request }, { retryCount: 0 }),
    cacheTime: 0,
    ccipRead: false,
  });
}

export interface KnownChain {
  chainId: number;
  label: string;
  usdc: Address;
  explorer: string;
  isTestnet: boolean;
  /** The tag of the newest block that no reorg can undo. */
  safeTag: 'safe' | 'finalized';
}

/** Finds out which of the chains the node is of. Asks it nothing if `knownId` is given. */
export async function reachNode<Known extends KnownChain>(
  definition: EvmDefinition,
  chains: Known[],
  { rpcUrl, knownId }: { rpcUrl: string; knownId: number | undefined },
): Promise<{ node: EvmNode; known: Known }> {
  const { title, setting } = definition;
  const read = async (url: string): Promise<string> =>
    String(Number(await post(url, { method: 'eth_chainId' })));
  const nodes = createNodes(definition, rpcUrl, { read, known: knownId?.toString() });
  const [client, unavailable] = [clientOf(nodes), unavailableOn(definition)];
  const chainId = knownId ?? (await client.getChainId().catch(unavailable));
  const known = chains.find((chain) => chain.chainId === chainId);
  if (!known)
    throw new SetupError(
      `The node is of chain ${chainId}, and Purser knows ${chains.map((chain) => chain.chainId).join(' and ')}`,
    );
  // A server can start while the node is down, and must not then take another chain's blocks for its own.
  const requireOurChain = cached(Number.POSITIVE_INFINITY, async () => {
    const actual = await client.getChainId().catch(unavailable);
    if (actual !== chainId)
      throw new Unavailable(
        `${setting} names a node of chain ${actual}, and the books are of chain ${chainId}`,
      );
  });

  async function head(blockTag: 'latest' | KnownChain['safeTag']): Promise<Head> {
    await requireOurChain();
    const { number, timestamp, baseFeePerGas } = await client.getBlock({ blockTag }).catch(unavailable);
    return { number, timestamp, baseFee: baseFeePerGas ?? 0n };
  }
  const safe = cached(SAFE_REUSE_MS, () => head(known.safeTag));
  return {
    known,
    node: {
      title,
      client,
      usdc: known.usdc,
      unavailable,
      latest: () => head('latest'),
      safe,
      asOne: nodes.asOne,
    },
  };
}

export function receiptOf(
  { client, unavailable }: EvmNode,
  hash: string,
): Promise<TransactionReceipt | undefined> {
  return client
    .getTransactionReceipt({ hash: hash as Hex })
    .catch((error) => (error instanceof TransactionReceiptNotFoundError ? undefined : unavailable(error)));
}

/** Why a call would revert now, if it would. */
export async function revertOf(
  { client, unavailable }: EvmNode,
  call: { account: Address; to: Address; data: Hex; gas?: bigint },
): Promise<string | undefined> {
  try {
    await client.call(call);
    return undefined;
  } catch (error) {
    const refusal = refusalIn(error);
    if (!refusal || !/revert|out of ?gas/i.test(refusal)) return unavailable(error);
    return refusal.replace(/^execution reverted:? ?/i, '').slice(0, 200) || 'it reverts';
  }
}
