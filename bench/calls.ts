import { setTimeout as sleep } from 'node:timers/promises';
import { solana } from '@solana/mpp/client';
import { wrapFetchWithPayment, x402Client } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { Mppx } from 'mppx/client';
import { newBuyer } from '../tests/money/sales/buyer.js';
import { chainOf } from '../tests/support/chain.js';
import { newOrg } from '../tests/support/org.js';
import { startRpcProxy } from '../tests/support/rpc-proxy.js';
import { startMppSeller, startX402Seller } from '../tests/support/sellers.js';
import { eventually } from '../tests/support/wait.js';
import { lamportsEach } from './lamports.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { firstByte, proxyFetch } from './proxy.js';
import type { Rig } from './rig.js';
import { behindTls, trustingTls } from './tls.js';

const PACE = { confirmAfterMs: 600, finalityLagMs: 13_000 };
const PRICE = 2000n;
const WARM_UP = 20;
const PER_ROUND = 5;
const COSTED = 300;
const CALLERS = 10;

/** Paid calls from a float, with Purser, the official clients and the official sellers all behind one node at a cluster's pace. */
export async function calls(rig: Rig): Promise<Figure[]> {
  const proxy = await startRpcProxy(rig.rpcUrl);
  const { url: rpcUrl } = proxy;
  const [apiUrl] = await Promise.all([
    rig.restartApi({ SOLANA_RPC_URL: rpcUrl, ...trustingTls(rig) }),
    rig.restartWorker({ SOLANA_RPC_URL: rpcUrl }),
  ]);
  const paced = { ...rig, rpcUrl, apiUrl };
  const org = await newOrg(paced);
  const [wallet, { signer }, x402, mpp] = await Promise.all([
    org.newWallet({ ledger: 'compact', policy: { daily_budget: '50' } }),
    newBuyer(paced),
    startX402Seller(paced, { price: PRICE }),
    startMppSeller(paced, { price: PRICE }),
  ]);
  await sleep(PACE.finalityLagMs);
  proxy.set(PACE);

  async function buy(endpoint: string): Promise<void> {
    const { payment, response } = await org.post('/v1/pay', { agent_id: wallet.agent_id, endpoint });
    if (response?.status !== 200 || payment.status !== 'settled')
      throw new Error(`A call ended as ${JSON.stringify(payment)}`);
  }

  async function latency(
    name: string,
    { url }: { url: string },
    payingFetch: typeof fetch,
    ours = buy,
  ): Promise<Figure> {
    async function official(): Promise<void> {
      const response = await payingFetch(url);
      if (response.status !== 200)
        throw new Error(`The official client got ${response.status}: ${await response.text()}`);
      await response.text();
    }
    await run(WARM_UP, CALLERS, () => ours(url));
    await run(2, 1, official);
    const median = (work: () => Promise<void>) => async (): Promise<number> =>
      (await run(PER_ROUND, 1, work)).medianMs;
    const rounds = await alternate(
      median(() => ours(url)),
      median(official),
    );
    return ratio(`A paid call at a cluster's pace, ${name}`, rounds, ' ms', { atMost: 1.25 });
  }

  try {
    const work = `Lamports a call, ${COSTED} from ${CALLERS} callers, appends included`;
    const cost = await lamportsEach(rig, { work, count: COSTED, atMost: 200 }, async () => {
      await run(COSTED, CALLERS, () => buy(x402.url));
      await eventually(
        async () =>
          (await org.all('/v1/payments')).every(({ ledger_entry }) => ledger_entry) || sleep(2000, false),
        150_000,
      );
    });
    const x402Fetch = wrapFetchWithPayment(
      fetch,
      new x402Client().register('solana:*', new ExactSvmScheme(signer, { rpcUrl })),
    );
    const overX402 = await latency('x402', x402, x402Fetch);
    const proxied = await proxyFetch(org, wallet);
    const throughTheProxy = await latency(
      'x402 through the proxy',
      { url: await behindTls(x402) },
      x402Fetch,
      (url) => firstByte(proxied(url)),
    );
    // The MPP seller tries a transfer on the finalized state, where the blockhash that it hands its own client is unknown.
    proxy.set({
      onRequest(request) {
        if (request.method === 'getLatestBlockhash') request.params = [{ commitment: 'finalized' }];
        return undefined;
      },
    });
    const mppFetch = Mppx.create({ methods: [solana.charge({ signer, rpcUrl })], polyfill: false }).fetch;
    const overMpp = await latency('MPP', mpp, mppFetch as typeof fetch);
    for (const { payTo, served } of [x402, mpp]) {
      if ((await chainOf(rig).balance(payTo)) !== BigInt(served.length) * PRICE)
        throw new Error('A seller was not paid once for each call');
    }
    return [overX402, throughTheProxy, overMpp, cost];
  } finally {
    await Promise.all([x402.close(), mpp.close(), rig.restartWorker()]);
    await proxy.close();
  }
}
