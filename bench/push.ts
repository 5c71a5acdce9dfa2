import { setTimeout as sleep } from 'node:timers/promises';
import { readSettings } from '../cli/settings.js';
import type { Wallet } from '../src/contracts/schemas/wallet.js';
import { faucet } from '../src/dev/chain/addresses.js';
import { mintUsdc } from '../src/dev/chain/faucet.js';
import { startGeyser } from '../tests/support/geyser.js';
import { newOrg } from '../tests/support/org.js';
import { subscribe } from '../tests/support/receiver.js';
import { type RpcProxy, startRpcProxy } from '../tests/support/rpc-proxy.js';
import { type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import type { Rig } from './rig.js';

const [FEW, MANY] = [100, 1000];
const POLL_MS = 5000;
const IDLE_POLLS = 4;
const [PAYMENTS, DEPOSITS] = [20, 20];
/** What `cost` measured for such a payment in release 1.1.0. */
const RELEASED_CALLS = 8.6;

/** Gives the worker push, and a proxy that counts its calls. */
async function withPush(rig: Rig, measure: (proxy: RpcProxy) => Promise<Figure[]>): Promise<Figure[]> {
  const feePayer = readSettings(rig.env, ['PURSER_FEE_PAYER']).PURSER_FEE_PAYER.address;
  const [proxy, geyser] = await Promise.all([
    startRpcProxy(rig.rpcUrl),
    startGeyser(rig.rpcUrl, [feePayer, faucet.address]),
  ]);
  await rig.restartWorker({ SOLANA_RPC_URL: proxy.url, ...geyser.env });
  const figures = await measure(proxy);
  await rig.restartWorker();
  await Promise.all([geyser.close(), proxy.close()]);
  return figures;
}

async function callsDuring(proxy: RpcProxy, work: () => Promise<unknown>): Promise<number> {
  const before = proxy.total();
  await work();
  return proxy.total() - before;
}

export function push(rig: Rig): Promise<Figure[]> {
  return withPush(rig, async (proxy) => {
    const payer = await newPayer(rig);
    proxy.set({ confirmAfterMs: 800 });
    await run(3, 1, payer.pay);
    const calls = (await callsDuring(proxy, () => run(PAYMENTS, 1, payer.pay))) / PAYMENTS;
    payer.close();
    return [
      ratio(
        'RPC calls a payment when confirming takes 800 ms, against 1.1.0',
        [[calls, RELEASED_CALLS]],
        '',
        { atMost: 0.5 },
      ),
    ];
  });
}

export function watching(rig: Rig): Promise<Figure[]> {
  return withPush(rig, async (proxy) => {
    const org = await newOrg(rig);
    const wallets: Wallet[] = [];
    async function idleCallsWith(count: number): Promise<number> {
      await run(count - wallets.length, 16, async () =>
        wallets.push(await org.newWallet({ ledger: 'compact', funds: '20' })),
      );
      await sleep(4 * POLL_MS);
      return (await callsDuring(proxy, () => sleep(IDLE_POLLS * POLL_MS))) / IDLE_POLLS;
    }
    const [few, many] = [await idleCallsWith(FEW), await idleCallsWith(MANY)];

    const hooks = await subscribe(org, ['wallet.funded']);
    let slowestMs = 0;
    for (const [index, { address }] of wallets.slice(0, DEPOSITS).entries()) {
      await sleep(400);
      await mintUsdc(rig.rpcUrl, address, 1000n);
      const confirmedAt = performance.now();
      await hooks.arrived('wallet.funded', index + 1);
      slowestMs = Math.max(slowestMs, performance.now() - confirmedAt);
    }
    await hooks.close();

    return [
      ratio('RPC calls in five idle seconds, 1,000 wallets against 100', [[many, few]], '', { atMost: 1.5 }),
      {
        work: 'From a deposit to its webhook among 1,000 wallets, the slowest of 20',
        measured: `${Math.round(slowestMs)} ms`,
        value: slowestMs,
        target: { atMost: 1000 },
      },
    ];
  });
}
