import { randomBytes } from 'node:crypto';
import { Challenge, Credential as MppCredential, PaymentRequest, Receipt } from 'mppx';
import { z } from 'zod';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { encodeWire, wireAuthorization } from '../../networks/base/wire.js';
import { Refusal } from '../../networks/checkout.js';
import type { Market } from '../../networks/network.js';
import { TOKEN_PROGRAM_ID, USDC_DECIMALS } from '../../networks/solana/program/index.js';
import { clock } from '../../platform/clock.js';
import { lifetimeOf, malformedCredential, type Offer, type Seller, type Terms } from '../selling.js';
import { noncesOf } from './evm.js';

const CHALLENGE_SECONDS = 600;
const NONCE_BYTES = 16;

const METHODS: Record<NetworkName, string> = { solana: 'solana', base: 'evm', tempo: 'tempo' };

const pullPayload = z.discriminatedUnion('type', [
  z.object({ type: z.literal('transaction'), transaction: z.string() }),
  wireAuthorization.extend({ type: z.literal('authorization') }),
]);
const charge = z.object({
  amount: z.string(),
  recipient: z.string(),
  externalId: z.string(),
  methodDetails: z.object({ feePayer: z.boolean().optional() }),
});

function decode(authorization: string): MppCredential.Credential {
  try {
    return MppCredential.deserialize(authorization);
  } catch {
    throw malformedCredential('Authorization', 'is not base64url of an MPP credential');
  }
}

/** A request that cannot be put in canonical form, such as one with 1e999 in it, was not issued here. */
function isIssued(challenge: Challenge.Challenge, secretKey: string): boolean {
  try {
    return Challenge.verify(challenge, { secretKey });
  } catch {
    return false;
  }
}

function opaqueOf({ scope }: Offer): string {
  return PaymentRequest.serialize({ scope });
}

function termsOf(
  challenge: Challenge.Challenge,
  network: NetworkName,
  offer: Offer,
  secretKey: string,
): Terms {
  if (!isIssued(challenge, secretKey)) {
    throw new Refusal('invalid_challenge', 'The challenge was not issued here, or it was changed.');
  }
  if (!(Date.parse(challenge.expires ?? '') > clock.now())) {
    throw new Refusal('invalid_challenge', 'The challenge has expired.');
  }
  const { amount, recipient, externalId, methodDetails } = charge.parse(challenge.request);
  if (
    challenge.opaque !== opaqueOf(offer) ||
    amount !== offer.price.toString() ||
    recipient !== offer.payTo[network]
  ) {
    throw new Refusal(
      'wrong_offer',
      'The challenge is for another resource, or for terms that have changed.',
    );
  }
  if (network === 'base') return { isSponsored: true, nonces: noncesOf(challenge) };
  return { isSponsored: methodDetails.feePayer === true, memo: externalId };
}

/** A challenge's id is an HMAC of its fields under `secretKey`, so none has to be stored. */
export function mppSeller({ solana, base }: Market, secretKey: string): Seller {
  const { cluster, mint, feePayer } = solana ?? {};
  // Clients disagree on mainnet's name, and all take mainnet when none is given.
  const named = cluster?.name === 'mainnet-beta' ? {} : { network: cluster?.name };
  const token = { ...named, decimals: USDC_DECIMALS, tokenProgram: TOKEN_PROGRAM_ID.toBase58() };
  const sponsored = { ...token, feePayer: true, feePayerKey: feePayer };
  const onBase = { chainId: base?.chainId, credentialTypes: ['authorization'], decimals: USDC_DECIMALS };

  function issue(offer: Offer, network: NetworkName, methodDetails: object): string[] {
    const [recipient, currency] = [offer.payTo[network], network === 'base' ? base?.usdc : mint];
    if (!recipient || !currency) return [];
    const request = {
      amount: offer.price.toString(),
      currency,
      recipient,
      // Becomes the memo. Without it, two equal purchases under one blockhash would be one transaction.
      externalId: randomBytes(NONCE_BYTES).toString('hex'),
      methodDetails,
    };
    const challenge = Challenge.serialize(
      Challenge.from({
        secretKey,
        realm: new URL(offer.url).host,
        method: METHODS[network],
        intent: 'charge',
        request,
        expires: new Date(clock.now() + lifetimeOf(offer, CHALLENGE_SECONDS) * 1000).toISOString(),
        opaque: opaqueOf(offer),
      }),
    );
    return [challenge];
  }

  return {
    // Clients take the first. The second is for a buyer that would rather pay the fee itself.
    challenge: (offer) => ({
      headers: {
        'WWW-Authenticate': [
          ...issue(offer, 'solana', sponsored),
          ...(offer.isBrief ? [] : issue(offer, 'solana', token)),
          ...issue(offer, 'base', onBase),
        ],
      },
    }),
    credentialIn(header) {
      const authorization = MppCredential.extractPaymentScheme(header('Authorization') ?? '');
      if (!authorization) return undefined;
      const { challenge, payload } = decode(authorization);
      const pull = pullPayload.safeParse(payload);
      if (!pull.success) {
        throw malformedCredential(
          'Authorization',
          'must hold a transaction to send or an authorization: push mode is not taken',
        );
      }
      const network = pull.data.type === 'transaction' ? 'solana' : 'base';
      return {
        protocol: 'mpp',
        network,
        transaction: pull.data.type === 'transaction' ? pull.data.transaction : encodeWire(pull.data),
        termsFor: (offer) => termsOf(challenge, network, offer, secretKey),
        receiptHeaders: ({ signature }) => ({
          'Payment-Receipt': Receipt.serialize(
            Receipt.from({
              method: METHODS[network],
              status: 'success',
              challengeId: challenge.id,
              externalId: charge.parse(challenge.request).externalId,
              reference: signature ?? '',
              timestamp: new Date().toISOString(),
            }),
          ),
        }),
      };
    },
  };
}
