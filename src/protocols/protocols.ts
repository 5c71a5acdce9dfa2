import type { Reply } from '../platform/outbound/client.js';
import type { Market, Reading } from './buying.js';
import { mppOffers } from './mpp/buy.js';
import { x402Offers } from './x402/buy.js';

/** Bounds the look-ups that one challenge can cause, and the length of a refusal. */
const MAX_OFFERS = 20;

/** Payable offers first; of those x402 before MPP, then the cheaper, then the seller's own order. */
function byPreference(a: Reading, b: Reading): number {
  if (!('offer' in a) || !('offer' in b)) return Number('offer' in b) - Number('offer' in a);
  if (a.offer.protocol !== b.offer.protocol) return a.offer.protocol === 'x402' ? -1 : 1;
  return Number(BigInt(a.offer.amount) - BigInt(b.offer.amount));
}

/** What a 402 offers, best first. Whatever the seller sent, this does not throw. */
export async function readOffers(reply: Pick<Reply, 'headers' | 'body'>, market: Market): Promise<Reading[]> {
  const readings = [...x402Offers(reply, market), ...(await mppOffers(reply, market))];
  return readings.sort(byPreference).slice(0, MAX_OFFERS);
}
