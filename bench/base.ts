import { mintUsdcAt } from '../src/dev/anvil/faucet.js';
import { baseOf, newBaseAccount } from '../tests/support/base.js';
import { baseX402Fetch, startBaseX402Seller } from '../tests/support/base-sellers.js';
import { newOrg } from '../tests/support/org.js';
import { eventually } from '../tests/support/wait.js';
import { withBaseline } from './baseline.js';
import type { Rounds } from './measure.js';
import { alternate, type Figure, median, ratio, run } from './measure.js';
import { BASE_BLOCK_MS, type Rig } from './rig.js';

const PRICE = 2000n;
export const WARM_UP = 20;
export const PER_ROUND = 20;

/** Calls made one after another would each begin just after a block, which hides any time below a block's. */
export async function meanMs(count: number, work: () => Promise<unknown>): Promise<number> {
  let total = 0;
  for (let call = 0; call < count; call += 1) {
    await new Promise((resolve) => setTimeout(resolve, BASE_BLOCK_MS + (call * BASE_BLOCK_MS) / count));
    const before = performance.now();
    await work();
    total += performance.now() - before;
  }
  return total / count;
}

/** A wallet with 10 USDC on Base, and the official client with as much. */
export async function baseBuyer(rig: Rig) {
  const org = await newOrg(rig);
  const [wallet, account] = await Promise.all([
    org.newWallet({ ledger: 'compact', policy: { daily_budget: '50' } }),
    newBaseAccount(rig, { usdc: 10_000_000n }),
  ]);
  await mintUsdcAt(rig.baseRpcUrl, (await org.get('/v1/org')).base.address, 10_000_000n);
  await eventually(async () => (await org.get('/v1/org')).base.balance === '10.00');
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '10', network: 'base' });
  return { org, wallet, payingFetch: baseX402Fetch(account) };
}

/** What `ours` adds to the time of `official`, against one baseline workflow. */
export function addedOnBase(
  rig: Rig,
  ours: () => Promise<void>,
  official: () => Promise<void>,
): Promise<{ added: Rounds; officialMs: number }> {
  return withBaseline(rig, async (baseline) => {
    for (const work of [ours, official, baseline]) await meanMs(WARM_UP, work);
    const officialMs: number[] = [];
    async function addedMs(): Promise<number> {
      const theirs = await meanMs(PER_ROUND, official);
      officialMs.push(theirs);
      return (await meanMs(PER_ROUND, ours)) - theirs;
    }
    const added = await alternate(addedMs, async () => (await run(PER_ROUND, 1, baseline)).medianMs);
    return { added, officialMs: median(officialMs) };
  });
}

/** What a paid call on Base adds to the official client's time, against two baseline workflows. */
export async function base(rig: Rig): Promise<Figure[]> {
  const { org, wallet, payingFetch } = await baseBuyer(rig);
  const seller = await startBaseX402Seller(rig, { price: PRICE });

  async function ours(): Promise<void> {
    const { payment, response } = await org.post('/v1/pay', {
      agent_id: wallet.agent_id,
      endpoint: seller.url,
    });
    if (response?.status !== 200 || payment.status !== 'settled')
      throw new Error(`A call ended as ${JSON.stringify(payment)}`);
  }
  async function official(): Promise<void> {
    const response = await payingFetch(seller.url);
    if (response.status !== 200) throw new Error(`The official client got ${response.status}`);
    await response.text();
  }

  const { added, officialMs } = await addedOnBase(rig, ours, official).finally(seller.close);
  if ((await baseOf(rig).balance(seller.payTo)) !== BigInt(seller.served.length) * PRICE)
    throw new Error('The seller was not paid once for each call');
  const rounds: Rounds = added.map(([ms, workflowMs]) => [ms, 2 * workflowMs]);
  return [
    ratio('What a paid call on Base adds, against two workflows', rounds, ' ms', { atMost: 1 }),
    { work: "The official client's call", measured: `${officialMs.toFixed(0)} ms` },
  ];
}
