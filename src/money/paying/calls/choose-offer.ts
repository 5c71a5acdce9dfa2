import { formatAmount } from '../../../contracts/amount.js';
import { type NetworkName, networkOf } from '../../../contracts/schemas/network.js';
import type { Protocol } from '../../../contracts/schemas/spend.js';
import { isOwnAddress } from '../../../networks/registry.js';
import { Unavailable } from '../../../platform/errors.js';
import type { Reply } from '../../../platform/outbound/client.js';
import type { Offer } from '../../../protocols/buying.js';
import { readOffers } from '../../../protocols/protocols.js';
import { availableOn } from '../../../store/accounts.js';
import { rulesOf } from '../../../store/policies.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { isOwnStorefront } from './own-storefront.js';

/** A 402, and the URL that gave it. */
export interface Challenge {
  url: string;
  reply: Reply;
}

export interface Wish {
  url: string;
  wallet: WalletRow;
  /** Given if only one will do. */
  network?: NetworkName | null | undefined;
  protocol?: Protocol | null | undefined;
  /** Why the buyer turns down an offer that could be paid, if it does. */
  objection(offer: Offer): string | undefined;
}

/** `isObjected` says that at least one offer was payable, and turned down by the buyer. */
export type Choice = { offer: Offer } | { refusal: string; isObjected: boolean };

async function paymentProblem(services: Services, offer: Offer, wish: Wish): Promise<string | undefined> {
  if (wish.network && wish.network !== networkOf(offer.to))
    return `the request names the network ${wish.network}`;
  if (wish.protocol && wish.protocol !== offer.protocol)
    return `the request names the protocol ${wish.protocol}`;
  const network = services.networks.get(networkOf(offer.to));
  const unsignable = await network.termsProblem?.(offer, () => isOwnStorefront(services, wish.url, offer));
  if (unsignable) return unsignable;
  for (const { to, createsAccount } of offer.legs) {
    if (isOwnAddress(wish.wallet, to)) return `its payee ${to} is the paying wallet itself`;
    const { problem, canReceive } = await network.readPayee(to);
    if (problem) return `its payee ${to} ${problem}`;
    if (!canReceive && !createsAccount) return `its payee ${to} has no USDC token account`;
  }
  return undefined;
}

/** A seller that takes both networks can be paid while the node of one is unavailable. */
function problemOrOutage(
  services: Services,
  offer: Offer,
  wish: Wish,
): Promise<string | Unavailable | undefined> {
  return paymentProblem(services, offer, wish).catch((error) => {
    if (error instanceof Unavailable && services.networks.all.length > 1) return error;
    throw error;
  });
}

/**
 * Picks the best offer of a 402 that can be paid, or says of each why it cannot. One that the wallet lacks the funds
 * for, or whose payee the policy does not list, comes last, and its payment then says so.
 */
export async function chooseOffer(services: Services, reply: Reply, wish: Wish): Promise<Choice> {
  const reasons: string[] = [];
  // A seller often makes one offer in several protocols.
  const objections = new Set<string>();
  const { allowed_payees } = await rulesOf(services.db, wish.wallet);
  const isPromising = ({ to, amount, legs }: Offer): boolean =>
    (services.networks.all.length === 1 || availableOn(wish.wallet, networkOf(to)) >= BigInt(amount)) &&
    legs.every((leg) => allowed_payees?.includes(leg.to) ?? true);
  let lastResort: Offer | undefined;
  let outage: Unavailable | undefined;
  for (const reading of await readOffers(reply, services.networks.market)) {
    if ('problem' in reading) {
      reasons.push(`${reading.summary}, but ${reading.problem}`);
      continue;
    }
    const { offer, summary } = reading;
    const problem = await problemOrOutage(services, offer, wish);
    const objection = problem ? undefined : wish.objection(offer);
    if (problem instanceof Unavailable) outage = problem;
    else if (problem) reasons.push(`${summary}, but ${problem}`);
    else if (objection) objections.add(objection);
    else if (isPromising(offer)) return { offer };
    else lastResort ??= offer;
  }
  if (outage) throw outage;
  if (lastResort) return { offer: lastResort };
  if (objections.size > 0)
    return { refusal: `The seller's offer was not taken: ${[...objections].join('; ')}.`, isObjected: true };
  const refusal = reasons.length
    ? `The seller offered ${reasons.join('; and ')}.`
    : 'The seller answered 402 with no x402 or MPP challenge.';
  return { refusal, isObjected: false };
}

export function priceObjection(
  price: bigint,
  limit: bigint | null | undefined,
  name: string,
): string | undefined {
  if (limit === null || limit === undefined || price <= limit) return undefined;
  return `${formatAmount(price)} USDC is more than ${name} of ${formatAmount(limit)}`;
}
