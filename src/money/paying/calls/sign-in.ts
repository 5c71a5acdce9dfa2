// Where the policy allows it and a seller offers it, a wallet signs in before it pays.

import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Network } from '../../../networks/network.js';
import { sql } from '../../../platform/db/database.js';
import type { SignInOffer } from '../../../protocols/x402/sign-in.js';
import { signInHeaders, signInOffer, signInText } from '../../../protocols/x402/sign-in.js';
import type { PolicyRules } from '../../../store/policies.js';
import type { Services } from '../../services.js';
import { endpointDomain } from '../spends/create.js';
import type { Challenge } from './choose-offer.js';
import type { Order } from './order.js';

/** How many of a wallet's last payments are searched for the network on which a seller knows it. */
const RECALLED_PAYMENTS = 1000;

/** What came of a request without a payment. */
export type Asked<Free> = { challenge: Challenge } | { free: Free };

/** The offer to sign and the networks that can, or why there is none. Undefined if the seller offers no sign-in. */
export function signInFor(
  { networks }: Services,
  { sign_in }: Pick<PolicyRules, 'sign_in'>,
  { url, reply }: Challenge,
): { offer: SignInOffer; networks: Network[] } | string | undefined {
  const offer = signInOffer(reply, url);
  if (typeof offer !== 'object') return offer;
  if (!sign_in) return "the wallet's policy does not have sign_in";
  const able = networks.all.filter(({ caip2 }) => offer.chains.includes(caip2));
  return able.length > 0 ? { offer, networks: able } : 'it is for no network that is on here';
}

async function lastPaidFirst({ db }: Services, { terms }: Order, networks: Network[]): Promise<Network[]> {
  if (networks.length === 1) return networks;
  const last = await db.first<{ network: NetworkName }>(sql`
    select network from (select id from payments where wallet_id = ${terms.wallet.id} order by id desc limit ${RECALLED_PAYMENTS}) recent
    join spends using (id) where domain = ${endpointDomain(terms.endpoint)} and state in ('reserved', 'charged') order by id desc limit 1`);
  return networks.toSorted((a, b) => Number(b.name === last?.network) - Number(a.name === last?.network));
}

/**
 * Makes a request without a payment. After a 402 it is made again with a sign-in, once for each key of the wallet that the
 * seller takes. `ask` must follow no redirect. `signedInAs` is the address that was enough.
 */
export async function askSigningIn<Free>(
  services: Services,
  order: Order,
  rules: PolicyRules,
  ask: (headers?: Record<string, string>) => Promise<Asked<Free>>,
): Promise<Asked<Free> & { signedInAs?: string }> {
  const { wallet } = order.terms;
  let asked = await ask();
  const first =
    'challenge' in asked && rules.sign_in ? signInFor(services, rules, asked.challenge) : undefined;
  if (typeof first !== 'object') return asked;

  for (const network of await lastPaidFirst(services, order, first.networks)) {
    // Each challenge has a nonce of its own.
    const next = 'challenge' in asked ? signInFor(services, rules, asked.challenge) : undefined;
    if (typeof next !== 'object') break;
    const signed = await network.signText(wallet, (address) =>
      signInText(next.offer, network.caip2, address),
    );
    services.log.info(
      { wallet_id: wallet.id, domain: next.offer.info.domain, network: network.name },
      'signing in',
    );
    asked = await ask(signInHeaders(next.offer, network.caip2, signed));
    if ('free' in asked) return { ...asked, signedInAs: signed.address };
  }
  return asked;
}
