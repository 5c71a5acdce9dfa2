// A node as an entry-level plan gives it. The limits and the words are those that providers publish; the code is ours.

import { toHex } from 'viem';
import { answerOf } from '../../src/dev/anvil/rpc.js';
import { randomOf } from './random.js';
import { resultOf } from './rpc-messages.js';

/** Answers whether a call is within `perSecond`, counted over the last second. */
export function rateLimit(perSecond: number) {
  const times = [];
  return () => {
    while (performance.now() - times[0] > 1000) times.shift();
    return times.length < perSecond && times.push(performance.now()) > 0;
  };
}

const refusal = (code: number, message: string) => ({ error: { code, message } });

/** For `RpcProxy.set`: 50 calls and 5 transactions a second, five accounts a call, a cluster's pace, and a backend that lags. */
export function solanaProvider(rpcUrl: string, seed = 1) {
  const [mayCall, maySend, random] = [rateLimit(50), rateLimit(5), randomOf(seed, 'provider')];
  return {
    lagMs: 30,
    confirmAfterMs: 800,
    finalityLagMs: 13_000,
    dropTransactions: 0.05,
    async onRequest({ method, params }) {
      if (!mayCall()) return 'rate-limit';
      if (method === 'sendTransaction' && !maySend()) return refusal(-32_429, 'rate limited');
      if (method === 'getMultipleAccounts' && params[0].length > 5)
        return refusal(-32_615, 'getMultipleAccounts is limited to a 5 range');
      if (method === 'getFirstAvailableBlock' || method === 'minimumLedgerSlot')
        return { result: Math.max(0, (await resultOf(rpcUrl, 'getSlot')) - 1000) };
      if (random.next() > 0.1) return undefined;
      if (params.at(-1)?.minContextSlot) return refusal(-32_016, 'Minimum context slot has not been reached');
      if (method === 'getTransaction') return { result: null };
      return method === 'getSignaturesForAddress' && params[1]?.commitment !== 'finalized'
        ? { result: [] }
        : undefined;
    },
  };
}

/** For a Base proxy's `set`: 25 calls a second, logs for ten blocks, state for 128, history for 2,000, and a backend that lags. */
export function evmProvider(rpcUrl: string, { safeLag = 0, seed = 1 }) {
  const [mayCall, random] = [rateLimit(25), randomOf(seed, 'provider')];
  return {
    maxLogRange: 10,
    async onRequest({ method, params = [] }) {
      if (!mayCall()) return refusal(429, 'Your app has exceeded its compute units per second capacity.');
      const newest = Number((await answerOf(rpcUrl, { method: 'eth_blockNumber' })).result);
      const head = newest - (random.next() < 0.1 ? 3 : 0);
      const blockAt = (number) =>
        answerOf(rpcUrl, { method, params: [toHex(Math.max(number, 0)), params[1]] });

      if (method === 'eth_getBlockByNumber' && params[0] === 'safe') return blockAt(head - safeLag);
      if (method === 'eth_getBlockByNumber' && params[0] === 'latest' && head < newest) return blockAt(head);
      if (method === 'eth_getLogs' && Number(params[0].fromBlock) < newest - 2000)
        return refusal(4444, 'pruned history unavailable');
      if (method === 'eth_getLogs' && Number(params[0].toBlock) > head)
        return refusal(-32_602, 'block range extends beyond current head block');
      if (method === 'eth_call' && Number(params[1]) > head) return refusal(-32_000, 'header not found');
      if (method === 'eth_call' && Number(params[1]) < newest - 128)
        return refusal(-32_000, 'missing trie node');
      if (method !== 'eth_getTransactionReceipt') return undefined;
      const answer = await answerOf(rpcUrl, { method, params });
      return Number(answer.result?.blockNumber) > head ? { result: null } : answer;
    },
  };
}
