import type { Protocol as ProtocolName } from '../contracts/schemas/spend.js';
import type { WireAuthorization } from '../networks/base/wire.js';
import type { Market } from '../networks/network.js';
import type { Reply } from '../platform/outbound/client.js';
import type { Offer, Reading } from './buying.js';
import { mppCredential, mppOffers, mppReceipt } from './mpp/buy.js';
import type { Seller } from './selling.js';
import { x402Credential, x402Offers, x402Receipt } from './x402/buy.js';

type Challenge = Pick<Reply, 'headers' | 'body'>;

/** One wire protocol, from both sides. */
interface Protocol {
  offersIn(challenge: Challenge, market: Market): Reading[] | Promise<Reading[]>;
  /** The headers that pay an offer with a signed transfer or authorization. */
  credential(
    offer: Offer,
    signed: string | WireAuthorization,
  ): Record<string, string> | Promise<Record<string, string>>;
  /** The transaction that a paid response's headers say has paid. */
  receiptIn(headers: Record<string, string>): string | undefined;
  /** mppx takes half a second to load, which only a process that has a buyer should spend. */
  loadSeller(market: Market, challengeSecret: string): Promise<Seller>;
}

/** In the order of preference. */
const PROTOCOLS: Record<ProtocolName, Protocol> = {
  x402: {
    offersIn: x402Offers,
    credential: x402Credential,
    receiptIn: x402Receipt,
    loadSeller: async (market) => (await import('./x402/sell.js')).x402Seller(market),
  },
  mpp: {
    offersIn: mppOffers,
    credential: mppCredential,
    receiptIn: mppReceipt,
    loadSeller: async (market, secret) => (await import('./mpp/sell.js')).mppSeller(market, secret),
  },
};

/** Bounds the look-ups that one challenge can cause, and the length of a refusal. */
const MAX_OFFERS = 20;

function rankOf({ protocol }: Offer): number {
  return Object.keys(PROTOCOLS).indexOf(protocol);
}

/** Payable offers first; of those the preferred protocol, then the cheaper, then Solana, then the seller's own order. */
function byPreference(a: Reading, b: Reading): number {
  if (!('offer' in a) || !('offer' in b)) return Number('offer' in b) - Number('offer' in a);
  return (
    rankOf(a.offer) - rankOf(b.offer) ||
    Number(BigInt(a.offer.amount) - BigInt(b.offer.amount)) ||
    Number('authorization' in a.offer) - Number('authorization' in b.offer)
  );
}

/** What a 402 offers, best first. Whatever the seller sent, this does not throw. */
export async function readOffers(challenge: Challenge, market: Market): Promise<Reading[]> {
  const readings = await Promise.all(
    Object.values(PROTOCOLS).map(({ offersIn }) => offersIn(challenge, market)),
  );
  return readings.flat().sort(byPreference).slice(0, MAX_OFFERS);
}

/** `transfer` is as it was stored: a transaction in base64, or an authorization as JSON. */
export async function credentialFor(offer: Offer, transfer: string): Promise<Record<string, string>> {
  return PROTOCOLS[offer.protocol].credential(offer, offer.authorization ? JSON.parse(transfer) : transfer);
}

export function receiptFor({ protocol }: Offer, headers: Record<string, string>): string | undefined {
  return PROTOCOLS[protocol].receiptIn(headers);
}

export async function loadSellers(market: Market, challengeSecret: string): Promise<Seller[]> {
  const sellers: Seller[] = [];
  for (const { loadSeller } of Object.values(PROTOCOLS))
    sellers.push(await loadSeller(market, challengeSecret));
  return sellers;
}
