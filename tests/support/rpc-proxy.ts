import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_SLOT_MS } from '../../src/dev/chain/clock.js';
import { parseExact, stringifyExact } from '../../src/dev/chain/rpc/json.js';
import { NO_IDLE_TIMEOUT } from '../../src/dev/chain/rpc/server.js';
import { idOf } from '../../src/dev/chain/wire.js';
import { randomOf } from './random.js';
import { laggingFinality } from './rpc-finality.js';
import { callRpc, preflightFailure, type RpcReply, type RpcRequest, transactionOf } from './rpc-messages.js';

/** What happens to one request. A reply is given in place of the node's. */
export type RpcVerdict = 'lose-reply' | 'drop' | 'rate-limit' | RpcReply | undefined;

export interface RpcFaults {
  /** The share of requests, 0 to 1, that reach the node and then have their connection cut. */
  loseReplies: number;
  /** The share of transactions that are acknowledged and never reach the node. */
  dropTransactions: number;
  /** The share of requests that get HTTP 429. */
  rateLimit: number;
  /** Each request waits this long before it is forwarded. */
  lagMs: number;
  /** A transaction is preflighted and acknowledged at once, and lands this much later. */
  confirmAfterMs: number;
  /** How far `finalized`, which is also the default commitment, trails the newest slot. */
  finalityLagMs: number;
  /** Sees each request first, and may wait. Its verdict, if any, overrides the shares above. */
  onRequest?: (request: RpcRequest) => RpcVerdict | Promise<RpcVerdict>;
}

export interface RpcProxy {
  url: string;
  /** Requests received, by method. */
  calls: Record<string, number>;
  total(): number;
  /** How often each fault has struck. */
  struck: Record<'lose-reply' | 'drop' | 'rate-limit', number>;
  set(faults: Partial<RpcFaults>): void;
  /** Switches every fault and the hook off. */
  reset(): void;
  close(): Promise<void>;
}

const NO_FAULTS: RpcFaults = {
  loseReplies: 0,
  dropTransactions: 0,
  rateLimit: 0,
  lagMs: 0,
  confirmAfterMs: 0,
  finalityLagMs: 0,
};

/** Puts the faults of a real cluster in front of the local chain. */
export async function startRpcProxy(
  target: string,
  {
    seed = 1,
    slotMs = DEFAULT_SLOT_MS,
    ...initial
  }: Partial<RpcFaults> & { seed?: number; slotMs?: number } = {},
): Promise<RpcProxy> {
  let faults = { ...NO_FAULTS, ...initial };
  const calls: RpcProxy['calls'] = {};
  const struck = { 'lose-reply': 0, drop: 0, 'rate-limit': 0 };
  const draws = new Map<string, () => number>();
  const finality = laggingFinality(target, () => Math.ceil(faults.finalityLagMs / slotMs));
  const landings = new Set<NodeJS.Timeout>();

  /** Each method has its own sequence, so the seed fixes what the nth transaction meets, however many polls come between. */
  function draw({ method }: RpcRequest): RpcVerdict {
    if (!faults.rateLimit && !faults.dropTransactions && !faults.loseReplies) return undefined;
    if (!draws.has(method)) draws.set(method, randomOf(seed, method).next);
    const random = draws.get(method);
    const [limit, drop, lose] = [random(), random(), random()];
    if (limit < faults.rateLimit) return 'rate-limit';
    if (drop < faults.dropTransactions && method === 'sendTransaction') return 'drop';
    return lose < faults.loseReplies ? 'lose-reply' : undefined;
  }

  async function judge(request: RpcRequest): Promise<RpcVerdict> {
    calls[request.method] = (calls[request.method] ?? 0) + 1;
    const drawn = draw(request);
    const verdict = (await faults.onRequest?.(request)) ?? drawn;
    if (typeof verdict === 'string') struck[verdict]++;
    return verdict;
  }

  async function sendLater(request: RpcRequest): Promise<RpcReply> {
    const [wire, config] = request.params;
    if (!config?.skipPreflight) {
      const settings = { encoding: config?.encoding, sigVerify: true };
      const simulation = await callRpc(target, 'simulateTransaction', [wire, settings]);
      if (simulation.error) return simulation;
      if (simulation.result.value.err) return preflightFailure(simulation.result.value);
    }
    const landing = setTimeout(() => {
      landings.delete(landing);
      // If the node is down by then, the transaction is lost, as it could be on a cluster.
      finality.forward({ ...request, params: [wire, { ...config, skipPreflight: true }] }).catch(() => {});
    }, faults.confirmAfterMs);
    landings.add(landing);
    return { result: idOf(transactionOf(request)) };
  }

  async function answer(request: RpcRequest, verdict: RpcVerdict): Promise<RpcReply> {
    if (typeof verdict === 'object') return verdict;
    const isSend = request.method === 'sendTransaction';
    if (isSend && verdict === 'drop') return { result: idOf(transactionOf(request)) };
    const refusal = await finality.preflight(request);
    if (refusal) return refusal;
    return isSend && faults.confirmAfterMs > 0 ? sendLater(request) : finality.forward(request);
  }

  async function handle(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const body = parseExact(await text(incoming)) as RpcRequest | RpcRequest[];
    const requests = [body].flat().map((request) => ({ ...request, params: request.params ?? [] }));
    const verdicts = await Promise.all(requests.map(judge));
    if (verdicts.includes('rate-limit')) {
      response.writeHead(429).end('Too many requests');
      return;
    }
    if (faults.lagMs > 0) await sleep(faults.lagMs);

    const replies = [];
    for (const [index, request] of requests.entries()) {
      replies.push({ jsonrpc: '2.0', ...(await answer(request, verdicts[index])), id: request.id });
    }
    if (verdicts.includes('lose-reply')) response.destroy();
    else {
      response.setHeader('content-type', 'application/json');
      response.end(stringifyExact(Array.isArray(body) ? replies : replies[0]));
    }
  }

  const server = createServer(NO_IDLE_TIMEOUT, (incoming, response) => {
    handle(incoming, response).catch((error) => response.writeHead(502).end(String(error)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    calls,
    total: () => Object.values(calls).reduce((sum, count) => sum + count, 0),
    struck,
    set(changes) {
      faults = { ...faults, ...changes };
    },
    reset() {
      faults = NO_FAULTS;
    },
    async close() {
      for (const landing of landings) clearTimeout(landing);
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
