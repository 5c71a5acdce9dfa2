import { formatAmount } from '../../contracts/amount.js';
import { sql } from '../../platform/db/database.js';
import type { Reply } from '../../platform/outbound/client.js';
import type { Offer } from '../../protocols/buying.js';
import { readOffers } from '../../protocols/protocols.js';
import type { Services } from '../services.js';
import { readPayee } from '../wallets/payee.js';
import { isOwnAddress, type WalletRow } from '../wallets/store.js';
import { isOwnStorefront } from './own-storefront.js';

export interface Wish {
  url: string;
  wallet: Pick<WalletRow, 'address' | 'spender'>;
  /** Why the buyer turns down an offer that could be paid, if it does. */
  objection(offer: Offer): string | undefined;
}

/** `isObjected` says that at least one offer was payable, and turned down by the buyer. */
export type Choice = { offer: Offer } | { refusal: string; isObjected: boolean };

/** An owner key or a float's key signs as the spender, and that one signature would also make it pay the seller's fee. */
async function sponsorProblem(services: Services, offer: Offer, url: string): Promise<string | undefined> {
  const { sponsor } = offer;
  if (!sponsor) return undefined;
  const isRefused =
    sponsor === services.network.market.feePayer
      ? !(await isOwnStorefront(services, url, offer))
      : await services.db.first(sql`
          select from organisations where owner_address = ${sponsor} union all select from wallets where spender = ${sponsor}`);
  return isRefused ? `it names one of Purser's own keys (${sponsor}) as its fee payer` : undefined;
}

async function paymentProblem(services: Services, offer: Offer, wish: Wish): Promise<string | undefined> {
  const sponsorship = await sponsorProblem(services, offer, wish.url);
  if (sponsorship) return sponsorship;
  for (const { to, createsAccount } of offer.legs) {
    if (isOwnAddress(wish.wallet, to)) return `its payee ${to} is the paying wallet itself`;
    const { problem, canReceive } = await readPayee(services, to);
    if (problem) return `its payee ${to} ${problem}`;
    if (!canReceive && !createsAccount) return `its payee ${to} has no USDC token account`;
  }
  return services.network.canPurchase(offer) ? undefined : 'its transfers do not fit one transaction';
}

/** Picks the best offer of a 402 that can be paid, or says of each why it cannot. */
export async function chooseOffer(services: Services, reply: Reply, wish: Wish): Promise<Choice> {
  const reasons: string[] = [];
  let isObjected = false;
  for (const reading of await readOffers(reply, services.network.market)) {
    let problem = 'problem' in reading ? reading.problem : undefined;
    if ('offer' in reading) {
      problem = await paymentProblem(services, reading.offer, wish);
      if (!problem) {
        problem = wish.objection(reading.offer);
        if (!problem) return { offer: reading.offer };
        isObjected = true;
      }
    }
    reasons.push(`${reading.summary}, but ${problem}`);
  }
  const refusal = reasons.length
    ? `The seller offered ${reasons.join('; and ')}.`
    : 'The seller answered 402 with no x402 or MPP challenge.';
  return { refusal, isObjected };
}

export function priceObjection(
  offer: Offer,
  limit: bigint | null | undefined,
  name: string,
): string | undefined {
  const price = BigInt(offer.amount);
  if (limit === null || limit === undefined || price <= limit) return undefined;
  return `${formatAmount(price)} USDC is more than ${name} of ${formatAmount(limit)}`;
}
