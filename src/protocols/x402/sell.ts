import { randomBytes } from 'node:crypto';
import {
  decodePaymentSignatureHeader,
  encodePaymentRequiredHeader,
  encodePaymentResponseHeader,
} from '@x402/core/http';
import { z } from 'zod';
import { type NetworkName, networkName } from '../../contracts/schemas/network.js';
import { encodeWire, wireAuthorization } from '../../networks/base/wire.js';
import { Refusal } from '../../networks/checkout.js';
import type { Market, SolanaMarket } from '../../networks/network.js';
import { type Credential, lifetimeOf, malformedCredential, type Offer, type Seller } from '../selling.js';
import { bazaarOffer } from './bazaar.js';
import { IDENTIFIER, identifierIn, identifierOffer } from './identifier.js';
import { x402Network } from './network.js';

/** What really limits a payment is the life of its blockhash, which can be shorter. */
const MAX_TIMEOUT_SECONDS = 60;
const AUTHORIZATION_SECONDS = 300;
const TICKET_BYTES = 16;

const choice = z.object({ scheme: z.string(), network: z.string() });
const payload = z.union([
  z.object({ transaction: z.string() }),
  z.object({
    authorization: wireAuthorization.omit({ signature: true }),
    signature: wireAuthorization.shape.signature,
  }),
]);
/** The rest of what a buyer echoes is not read: the transaction alone says what is paid. */
const payment = z.discriminatedUnion('x402Version', [
  z.object({ x402Version: z.literal(2), accepted: choice, payload, extensions: z.unknown().optional() }),
  choice.extend({ x402Version: z.literal(1), payload }),
]);

function decode(name: string, value: string): z.output<typeof payment> {
  try {
    return payment.parse(decodePaymentSignatureHeader(value));
  } catch {
    throw malformedCredential(
      name,
      'is not base64 of an x402 payment with a Solana transaction or an EIP-3009 authorization',
    );
  }
}

function identifierOf(extensions: unknown): string | undefined {
  const identifier = identifierIn.safeParse(extensions);
  if (identifier.success) return identifier.data;
  throw malformedCredential(
    'PAYMENT-SIGNATURE',
    `has a ${IDENTIFIER} that is not 16 to 128 letters, digits, "-" or "_"`,
  );
}

/** How each version names a network, and the terms that are the same in both. */
interface Way {
  names: Record<1 | 2, string>;
  terms: { scheme: string; asset: string; maxTimeoutSeconds: number; extra: Record<string, unknown> };
}

function waysOf({ solana, base }: Market): Partial<Record<NetworkName, Way>> {
  return {
    solana: solana && {
      names: { 1: x402Network(solana.cluster, 1), 2: solana.cluster.caip2 },
      terms: {
        scheme: 'exact',
        asset: solana.mint,
        maxTimeoutSeconds: MAX_TIMEOUT_SECONDS,
        extra: { feePayer: solana.feePayer },
      },
    },
    base: base && {
      names: { 1: base.v1Name, 2: base.caip2 },
      terms: {
        scheme: 'exact',
        asset: base.usdc,
        maxTimeoutSeconds: AUTHORIZATION_SECONDS,
        extra: base.domain,
      },
    },
  };
}

/** Version 2 is offered in a header and version 1 in the body, so one answer serves both. */
export function x402Seller(market: Market): Seller {
  const ways = waysOf(market);
  // The package's type knows only version 2's names.
  type Name = SolanaMarket['cluster']['caip2'];

  function offered(offer: Offer): Array<Way & { on: NetworkName; payTo: string }> {
    return networkName.options.flatMap((on) => {
      const [way, payTo] = [ways[on], offer.payTo[on]];
      if (!way || !payTo) return [];
      return {
        ...way,
        terms: { ...way.terms, maxTimeoutSeconds: lifetimeOf(offer, way.terms.maxTimeoutSeconds) },
        on,
        payTo,
      };
    });
  }

  function credentialOf(sent: z.output<typeof payment>): Credential {
    const { x402Version: version, payload } = sent;
    const chosen = version === 2 ? sent.accepted : sent;
    const network = 'transaction' in payload ? 'solana' : 'base';
    return {
      protocol: 'x402',
      identifier: version === 2 ? identifierOf(sent.extensions) : undefined,
      network,
      transaction:
        'transaction' in payload
          ? payload.transaction
          : encodeWire({ ...payload.authorization, signature: payload.signature }),
      termsFor(offer) {
        const open = offered(offer);
        const isOffered = open.some(({ on, names }) => on === network && names[version] === chosen.network);
        if (isOffered && chosen.scheme === 'exact') return { isSponsored: true };
        const names = open.map(({ names }) => names[version]).join(' or ');
        throw new Refusal('wrong_offer', `Only the scheme "exact" on the network ${names} is taken.`);
      },
      receiptHeaders: ({ signature, payer }) => ({
        [version === 2 ? 'PAYMENT-RESPONSE' : 'X-PAYMENT-RESPONSE']: encodePaymentResponseHeader({
          success: true,
          transaction: signature ?? '',
          network: ways[network]?.names[version] as Name,
          payer,
        }),
      }),
    };
  }

  return {
    challenge(offer, error) {
      const { url, description, mimeType = '' } = offer;
      const bazaar = offer.listing && bazaarOffer(offer.listing);
      // Buyers repeat it, and it is not on the chain: so nobody else can rebuild their credential.
      const ticket = randomBytes(TICKET_BYTES).toString('hex');
      const amount = offer.price.toString();
      const identifier = offer.isBrief ? { ...identifierOffer, schema: { type: 'object' } } : identifierOffer;
      const required = encodePaymentRequiredHeader({
        x402Version: 2,
        error,
        resource: { url, description, mimeType },
        accepts: offered(offer).map(({ terms, names, payTo }) => ({
          ...terms,
          extra: { ...terms.extra, ticket },
          network: names[2] as Name,
          amount,
          payTo,
        })),
        extensions: { [IDENTIFIER]: identifier, ...(bazaar && { bazaar }) },
      });
      const discovery = bazaar && { outputSchema: { input: { ...bazaar.info.input, discoverable: true } } };
      const v1 = { maxAmountRequired: amount, resource: url, description, mimeType, ...discovery };
      const accepts = offered(offer).map(({ terms, names, payTo }) => ({
        ...terms,
        network: names[1],
        ...v1,
        payTo,
      }));
      return { headers: { 'PAYMENT-REQUIRED': required }, body: { x402Version: 1, error, accepts } };
    },
    credentialIn(header) {
      const name = ['PAYMENT-SIGNATURE', 'X-PAYMENT'].find((candidate) => header(candidate) !== undefined);
      return name === undefined ? undefined : credentialOf(decode(name, header(name) ?? ''));
    },
  };
}
