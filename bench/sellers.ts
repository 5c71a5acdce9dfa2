import { PERMIT2_ADDRESS } from '@x402/evm';
import { createWalletClient, erc20Abi, http, maxUint256 } from 'viem';
import { formatAmount } from '../src/contracts/amount.js';
import { mintUsdcAt } from '../src/dev/anvil/faucet.js';
import { baseOf, newBaseAccount } from '../tests/support/base.js';
import { baseX402Fetch, startBaseX402Seller, startUptoSeller } from '../tests/support/base-sellers.js';
import { onTempo, startTempoSeller, tempoFetch } from '../tests/support/tempo.js';
import { baseBuyer, meanMs } from './base.js';
import { alternate, type Figure, ratio } from './measure.js';
import type { Rig } from './rig.js';

const PRICE = 2000n;
const PER_ROUND = 8;

/** What a call by usage, and one on Tempo, add to the official client's time, against what a fixed price on Base adds. */
export async function sellers(rig: Rig): Promise<Figure[]> {
  const { org, wallet, payingFetch } = await baseBuyer(rig);
  await mintUsdcAt(rig.tempoRpcUrl, onTempo(await org.get('/v1/org')).address, 10_000_000n);
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '10', network: 'tempo' });
  const account = await newBaseAccount(rig, { usdc: 10_000_000n, wei: 10n ** 18n });
  const approval = {
    address: rig.baseUsdc,
    abi: erc20Abi,
    functionName: 'approve',
    args: [PERMIT2_ADDRESS, maxUint256],
    chain: null,
  };
  const hash = await createWalletClient({ account, transport: http(rig.baseRpcUrl) }).writeContract(approval);
  await baseOf(rig).client.waitForTransactionReceipt({ hash });

  const all = await Promise.all([
    startBaseX402Seller(rig, { price: PRICE }),
    startUptoSeller(rig, { ceiling: 10n * PRICE }),
    startTempoSeller(rig, { price: formatAmount(PRICE) }),
  ]);
  function addedAt(url: string, official: typeof fetch): () => Promise<number> {
    async function theirs(): Promise<void> {
      const response = await official(url);
      if (response.status !== 200) throw new Error(`The official client got ${response.status}`);
      await response.text();
    }
    async function ours(): Promise<void> {
      const { response } = await org.post('/v1/pay', { agent_id: wallet.agent_id, endpoint: url });
      if (response?.status !== 200) throw new Error(`A call ended as ${JSON.stringify(response)}`);
    }
    return async () => -(await meanMs(PER_ROUND, theirs)) + (await meanMs(PER_ROUND, ours));
  }
  const fixed = addedAt(all[0].url, payingFetch);
  const byUsage = addedAt(`${all[1].url}/?use=${PRICE}`, baseX402Fetch(account));
  const tempo = addedAt(all[2].url, await tempoFetch(rig));

  try {
    for (const added of [fixed, byUsage, tempo]) await added();
    const target = { atMost: 1.1 };
    return [
      ratio(
        'What a call over upto adds, against a fixed price on Base',
        await alternate(byUsage, fixed),
        ' ms',
        target,
      ),
      ratio('What a call on Tempo adds, against the same', await alternate(tempo, fixed), ' ms', target),
    ];
  } finally {
    await Promise.all(all.map((seller) => seller.close()));
  }
}
