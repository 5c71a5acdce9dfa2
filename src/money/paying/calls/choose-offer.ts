import { formatAmount } from '../../../contracts/amount.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Protocol } from '../../../contracts/schemas/spend.js';
import { isOwnAddress } from '../../../networks/registry.js';
import { Unavailable } from '../../../platform/errors.js';
import type { Reply } from '../../../platform/outbound/client.js';
import type { Label, Offer } from '../../../protocols/buying.js';
import type { ToolCall } from '../../../protocols/mcp.js';
import { readOffers } from '../../../protocols/protocols.js';
import { availableOn } from '../../../store/accounts.js';
import { rulesOf } from '../../../store/policies.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { isOwnStorefront } from './own-storefront.js';
import { signInFor } from './sign-in.js';

/** A 402, and the URL that gave it. */
export interface Challenge {
  url: string;
  reply: Reply;
  /** Given if it came as the response to this MCP call, and not as a 402. */
  tool?: ToolCall;
}

export interface Wish {
  wallet: WalletRow;
  /** Given if only one will do. */
  network?: NetworkName | null | undefined;
  protocol?: Protocol | null | undefined;
  /** How long the caller has said that the seller may take. */
  seconds?: number | null | undefined;
  /** Why the buyer turns down an offer that could be paid, if it does. */
  objection(offer: Offer): string | undefined;
}

/** `isObjected` says that at least one offer was payable, and turned down by the buyer. */
export type Choice = { offer: Offer } | { refusal: string; isObjected: boolean };

/** An offer with what stands against paying it: a `problem` of its own, the buyer's `objection`, or an `outage`. */
export type Judged = Label & {
  offer?: Offer;
  problem?: string | undefined;
  objection?: string | undefined;
  outage?: Unavailable;
};

async function paymentProblem(
  services: Services,
  url: string,
  offer: Offer,
  wish: Wish,
): Promise<string | undefined> {
  if (wish.network && wish.network !== offer.network) return `the request names the network ${wish.network}`;
  if (wish.protocol && wish.protocol !== offer.protocol)
    return `the request names the protocol ${wish.protocol}`;
  const network = services.networks.get(offer.network);
  const unsignable = await network.termsProblem?.(offer, () => isOwnStorefront(services, url, offer));
  if (unsignable) return unsignable;
  for (const { to, createsAccount } of offer.legs) {
    if (isOwnAddress(wish.wallet, to)) return `its payee ${to} is the paying wallet itself`;
    const { problem, canReceive } = await network.readPayee(to);
    if (problem) return `its payee ${to} ${problem}`;
    if (!canReceive && !createsAccount) return `its payee ${to} has no USDC token account`;
  }
  return undefined;
}

/** Best first, and each only when it is asked for. */
export async function* judgeOffers(
  services: Services,
  { url, reply }: Challenge,
  wish: Wish,
): AsyncGenerator<Judged> {
  for (const reading of await readOffers(reply, services.networks.market, wish.seconds ?? 0)) {
    if ('problem' in reading) {
      yield reading;
      continue;
    }
    yield paymentProblem(services, url, reading.offer, wish).then(
      (problem) => ({ ...reading, problem, objection: problem ? undefined : wish.objection(reading.offer) }),
      // A seller that takes several networks can be paid while the node of one is unavailable.
      (outage) => (outage instanceof Unavailable ? { ...reading, outage } : Promise.reject(outage)),
    );
  }
}

/**
 * Picks the best offer that can be paid, or says of each why it cannot. One that the wallet lacks the funds for, or
 * whose payee the policy does not list, comes last, and its payment then says so.
 */
export async function chooseAmong(
  services: Services,
  challenge: Challenge,
  wallet: WalletRow,
  offers: AsyncIterable<Judged> | Judged[],
): Promise<Choice> {
  const rules = await rulesOf(services.db, wallet);
  const isPromising = ({ network, amount, legs }: Offer): boolean =>
    (services.networks.all.length === 1 || availableOn(wallet, network) >= BigInt(amount)) &&
    legs.every((leg) => rules.allowed_payees?.includes(leg.to) ?? true);
  const signIn = signInFor(services, rules, challenge);
  const chosen = (offer: Offer): Choice => ({
    offer: typeof signIn === 'object' ? { ...offer, isRemembered: true } : offer,
  });

  const passed: Judged[] = [];
  for await (const judged of offers) {
    if (judged.offer && isPayable(judged) && isPromising(judged.offer)) return chosen(judged.offer);
    passed.push(judged);
  }
  const outage = passed.find((judged) => judged.outage)?.outage;
  if (outage) throw outage;
  const lastResort = passed.find(isPayable)?.offer;
  if (lastResort) return chosen(lastResort);

  // A seller often makes one offer in several protocols.
  const objections = new Set(passed.flatMap(({ objection }) => objection ?? []));
  if (objections.size > 0)
    return { refusal: `The seller's offer was not taken: ${[...objections].join('; ')}.`, isObjected: true };
  const reasons = passed.map(({ summary, problem }) => `${summary}, but ${problem}`);
  if (signIn) reasons.push(`a sign-in, but ${typeof signIn === 'string' ? signIn : 'that was not enough'}`);
  const refusal = reasons.length
    ? `The seller offered ${reasons.join('; and ')}.`
    : 'The seller answered 402 with no x402 or MPP challenge.';
  return { refusal, isObjected: false };
}

export function isPayable({ problem, objection, outage }: Judged): boolean {
  return !problem && !objection && !outage;
}

export function chooseOffer(services: Services, challenge: Challenge, wish: Wish): Promise<Choice> {
  return chooseAmong(services, challenge, wish.wallet, judgeOffers(services, challenge, wish));
}

export function priceObjection(
  price: bigint,
  limit: bigint | null | undefined,
  name: string,
): string | undefined {
  if (limit === null || limit === undefined || price <= limit) return undefined;
  return `${formatAmount(price)} USDC is more than ${name} of ${formatAmount(limit)}`;
}
