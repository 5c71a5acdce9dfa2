import { networkName } from '../contracts/schemas/network.js';
import type { Protocol as ProtocolName } from '../contracts/schemas/spend.js';
import type { Market } from '../networks/network.js';
import type { Reply } from '../platform/outbound/client.js';
import type { Offer, Reading, Signed } from './buying.js';
import { mppCredential, mppOffers, mppReceipt } from './mpp/buy.js';
import type { Seller } from './selling.js';
import { x402Credential, x402Offers, x402Receipt } from './x402/buy.js';

type Challenge = Pick<Reply, 'headers' | 'body'>;

/** One wire protocol, from both sides. */
interface Protocol {
  offersIn(challenge: Challenge, market: Market): Reading[] | Promise<Reading[]>;
  /** The headers that pay an offer with a signed transfer or authorization. */
  credential(offer: Offer, signed: Signed): Record<string, string> | Promise<Record<string, string>>;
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

type Payable = Extract<Reading, { offer: Offer }>;

/** The preferred protocol, then what outlasts the call, the cheaper, and the networks' order. */
function byPreference(a: Offer, b: Offer, callSeconds: number): number {
  const diesFirst = ({ lifeSeconds = Infinity }: Offer): number => Number(lifeSeconds < callSeconds);
  const placeOf = ({ network }: Offer): number => networkName.options.indexOf(network);
  return (
    rankOf(a) - rankOf(b) ||
    diesFirst(a) - diesFirst(b) ||
    Number(BigInt(a.amount) - BigInt(b.amount)) ||
    placeOf(a) - placeOf(b)
  );
}

/** A ceiling comes behind every fixed price that is no higher, in whichever protocol. */
function bestFirst(payable: Payable[], callSeconds: number): Payable[] {
  const sorted = payable.toSorted((a, b) => byPreference(a.offer, b.offer, callSeconds));
  const list = sorted.filter(({ offer }) => !offer.facilitator);
  for (const reading of sorted.filter(({ offer }) => offer.facilitator)) {
    const ahead = list.findLastIndex(({ offer }) => BigInt(offer.amount) <= BigInt(reading.offer.amount));
    list.splice(ahead + 1, 0, reading);
  }
  return list;
}

/** What a 402 offers, best first, for a call that may take `callSeconds`. Whatever the seller sent, this does not throw. */
export async function readOffers(challenge: Challenge, market: Market, callSeconds = 0): Promise<Reading[]> {
  const readings = (
    await Promise.all(Object.values(PROTOCOLS).map(({ offersIn }) => offersIn(challenge, market)))
  ).flat();
  const payable = bestFirst(
    readings.filter((reading) => 'offer' in reading),
    callSeconds,
  );
  return [...payable, ...readings.filter((reading) => 'problem' in reading)].slice(0, MAX_OFFERS);
}

/** `transfer` is the instrument's text. */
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
