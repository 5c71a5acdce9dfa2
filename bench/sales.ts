import { putOnSale } from '../tests/money/sales/buyer.js';
import { randomBaseAddress } from '../tests/support/base.js';
import { startBaseX402Seller } from '../tests/support/base-sellers.js';
import { startReceiver } from '../tests/support/receiver.js';
import { baseBuyer, meanMs, PER_ROUND } from './base.js';
import type { Figure } from './measure.js';
import { alternate, ratio } from './measure.js';
import type { Rig } from './rig.js';

const PRICE = 2000n;

/** The official client buys on Base from Purser, and from the official seller with its facilitator. */
export async function sales(rig: Rig): Promise<Figure[]> {
  const { org, payingFetch } = await baseBuyer(rig);
  const [official, upstream] = await Promise.all([
    startBaseX402Seller(rig, { price: PRICE }),
    startReceiver(),
  ]);
  const { slug } = await putOnSale(org, 'endpoints', {
    price: '0.002',
    pay_to: randomBaseAddress(),
    upstream_url: upstream.url,
  });
  const meanAt = (url: string) => (): Promise<number> =>
    meanMs(PER_ROUND, async () => {
      const response = await payingFetch(url);
      if (response.status !== 200) throw new Error(`${url} answered ${response.status}`);
      await response.text();
    });
  const [ours, theirs] = [meanAt(`${rig.apiUrl}/e/${slug}`), meanAt(official.url)];

  for (const warmUp of [ours, theirs]) await warmUp();
  const rounds = await alternate(ours, theirs).finally(official.close);
  return [ratio("A sale on Base, against the official seller's", rounds, ' ms', { atMost: 1.1 })];
}
