import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { keccak256, toHex } from 'viem';
import { answerOf, type RpcAnswer } from '../../src/dev/anvil/rpc.js';
import { NO_IDLE_TIMEOUT } from '../../src/dev/chain/rpc/server.js';

interface BaseFaults {
  isDown?: boolean;
  /** Transactions are acknowledged, and never reach the node. */
  dropSends?: boolean;
  maxLogRange?: number;
  /** The block that `safe` stays at. */
  safeBlock?: bigint;
  /** Sees each request first, and may wait or answer it. */
  onRequest?: (request) => RpcAnswer | undefined | Promise<RpcAnswer | undefined>;
}

/** Stands between Purser and the local Base, and has the faults of real providers. */
export async function startBaseProxy(target: string) {
  let faults: BaseFaults = {};

  async function answer(request): Promise<RpcAnswer> {
    const { method, params: [first, ...rest] = [] } = request;
    const own = await faults.onRequest?.(request);
    if (own) return own;
    if (method === 'eth_sendRawTransaction' && faults.dropSends) return { result: keccak256(first) };
    if (method === 'eth_getLogs' && Number(first.toBlock) - Number(first.fromBlock) >= faults.maxLogRange)
      return {
        error: {
          code: -32_600,
          message: `You can make eth_getLogs requests with up to a ${faults.maxLogRange} block range`,
        },
      };
    const isPinned = first === 'safe' && faults.safeBlock !== undefined;
    return answerOf(target, isPinned ? { method, params: [toHex(faults.safeBlock), ...rest] } : request);
  }

  const server = createServer(NO_IDLE_TIMEOUT, async (incoming, response) => {
    try {
      if (faults.isDown) throw new Error('Down');
      const request = await json(incoming);
      const body = JSON.stringify({ jsonrpc: '2.0', id: request.id, ...(await answer(request)) });
      response.writeHead(200, { 'content-type': 'application/json' }).end(body);
    } catch (error) {
      response.writeHead(502).end(String(error));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    set(changes: BaseFaults) {
      faults = { ...faults, ...changes };
    },
    reset() {
      faults = {};
    },
    close: () => server.close().closeAllConnections(),
  };
}
