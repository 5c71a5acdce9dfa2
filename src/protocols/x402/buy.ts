import { decodePaymentRequiredHeader } from '@x402/core/http';
import { z } from 'zod';
import { solanaAddress } from '../../contracts/schemas/fields.js';
import { baseAddress } from '../../contracts/schemas/network.js';
import type { WireAuthorization } from '../../networks/base/wire.js';
import type { EvmMarket, Market, SolanaMarket } from '../../networks/network.js';
import { checkValues } from '../../platform/http/json-body.js';
import type { Reply } from '../../platform/outbound/client.js';
import { decodeText } from '../../platform/text.js';
import {
  anyRecord,
  baseUnits,
  isSameAddress,
  lifeProblem,
  memberOf,
  memo,
  type Offer,
  problemOf,
  quote,
  type Reading,
  summarise,
} from '../buying.js';
import { IDENTIFIER, withIdentifier } from './identifier.js';
import { x402Network } from './network.js';

const MAX_CHALLENGE_BYTES = 256 * 1024;
const MAX_MEMO_BYTES = 256;
const DEFAULT_TIMEOUT_SECONDS = 60;
const ONLY_EXACT = 'Purser pays only the scheme "exact"';

// The official schemas refuse a whole challenge for one odd entry, so each entry is judged by itself.
const challengeSchema = z.object({
  x402Version: z.literal([1, 2]),
  accepts: z.array(z.unknown()).min(1),
  resource: z.unknown().optional(),
  extensions: z.unknown().optional(),
});
type Challenge = z.output<typeof challengeSchema>;

const termsSchema = z.object({
  amount: baseUnits,
  payTo: solanaAddress,
  maxTimeoutSeconds: z.number().positive().catch(DEFAULT_TIMEOUT_SECONDS),
  extra: z.object({ feePayer: solanaAddress, memo: memo(MAX_MEMO_BYTES) }),
});

const baseTermsSchema = termsSchema.extend({
  payTo: baseAddress,
  extra: z
    .object({
      name: z.unknown().optional(),
      version: z.unknown().optional(),
      assetTransferMethod: z.unknown().optional(),
    })
    .nullish(),
});

type Terms = Pick<Offer, 'to' | 'amount' | 'legs' | 'sponsor' | 'authorization'> & {
  maxTimeoutSeconds: number;
};

function solanaTerms(entry: Record<string, unknown>, { mint }: SolanaMarket): Terms | string {
  if (entry.asset !== mint) return `Purser pays in USDC (${mint})`;
  if (entry.scheme !== 'exact') return ONLY_EXACT;
  const terms = termsSchema.safeParse(entry);
  if (!terms.success) return problemOf(terms.error);
  const { payTo: to, extra, maxTimeoutSeconds, amount } = terms.data;
  return { to, amount, legs: [{ to, amount, memo: extra.memo }], sponsor: extra.feePayer, maxTimeoutSeconds };
}

function baseTerms(entry: Record<string, unknown>, { usdc, domain }: EvmMarket): Terms | string {
  if (!isSameAddress(entry.asset, usdc)) return `Purser pays in USDC (${usdc})`;
  if (entry.scheme !== 'exact') return ONLY_EXACT;
  const terms = baseTermsSchema.safeParse(entry);
  if (!terms.success) return problemOf(terms.error);
  const { payTo: to, extra, maxTimeoutSeconds, amount } = terms.data;
  const {
    name = domain.name,
    version = domain.version,
    assetTransferMethod: method = 'eip3009',
  } = extra ?? {};
  if (name !== domain.name || version !== domain.version)
    return `it names the EIP-712 domain "${quote(name)}", version ${quote(version)}, and USDC's is "${domain.name}", version ${domain.version}`;
  if (method !== 'eip3009')
    return `it wants the transfer method "${quote(method)}", and Purser signs only "eip3009"`;
  const authorization = { seconds: Math.ceil(maxTimeoutSeconds) };
  return (
    lifeProblem(maxTimeoutSeconds) ?? {
      to,
      amount,
      legs: [{ to, amount }],
      sponsor: null,
      authorization,
      maxTimeoutSeconds,
    }
  );
}

function extensionProblem(extensions: unknown): string | undefined {
  if ('mppx' in anyRecord.parse(extensions))
    return "it is bound to its route in a way that only mppx's own client can pay";
  const isRequired = (extension: Record<string, unknown>): boolean =>
    extension.required === true || anyRecord.parse(extension.info).required === true;
  const unknown = Object.entries(anyRecord.parse(extensions)).find(
    ([name, extension]) => name !== IDENTIFIER && isRequired(anyRecord.parse(extension)),
  );
  return unknown && `it requires the extension "${quote(unknown[0])}", which Purser does not support`;
}

function readEntry(challenge: Challenge, accepted: unknown, market: Market): Reading {
  const { x402Version: version, resource, extensions } = challenge;
  const given = anyRecord.parse(accepted);
  const { scheme, network, asset } = given;
  const entry = { ...given, amount: version === 1 ? given.maxAmountRequired : given.amount };
  const summary = summarise(`x402 v${version} "${quote(scheme)}"`, { amount: entry.amount, asset, network });

  const { solana, base } = market;
  const ours = new Map<unknown, () => Terms | string>();
  if (solana) ours.set(x402Network(solana.cluster, version), () => solanaTerms(entry, solana));
  if (base) ours.set(version === 1 ? base.v1Name : base.caip2, () => baseTerms(entry, base));
  const found = ours.get(network)?.() ?? `Purser pays on ${[...ours.keys()].join(' and ')}`;
  if (typeof found === 'string') return { summary, problem: found };

  const problem = extensionProblem(extensions);
  if (problem) return { summary, problem };

  const { maxTimeoutSeconds, ...terms } = found;
  const identified = version === 2 ? withIdentifier(extensions) : undefined;
  const offer: Offer = {
    protocol: 'x402',
    version,
    ...terms,
    staleAt: Date.now() + Math.min(maxTimeoutSeconds, DEFAULT_TIMEOUT_SECONDS) * 1000,
    ...(identified && { isRepeatable: true }),
    echo: version === 1 ? { scheme, network } : { resource, accepted, extensions: identified ?? extensions },
  };
  return { summary, offer };
}

function readChallenge(value: unknown, market: Market): Reading[] {
  const summary = 'an x402 challenge';
  try {
    checkValues(value, 'challenge');
  } catch {
    return [{ summary, problem: 'it is nested too deeply, is too large or holds invalid text' }];
  }
  const challenge = challengeSchema.safeParse(value);
  if (!challenge.success) return [{ summary, problem: problemOf(challenge.error) }];
  return challenge.data.accepts.map((entry) => readEntry(challenge.data, entry, market));
}

function headerOffers(header: string, market: Market): Reading[] {
  let challenge: unknown;
  try {
    challenge = decodePaymentRequiredHeader(header);
  } catch {
    return [{ summary: 'a PAYMENT-REQUIRED header', problem: 'it is not JSON in base64' }];
  }
  return readChallenge(challenge, market);
}

function bodyOffers(body: Buffer, market: Market): Reading[] {
  let challenge: unknown;
  try {
    challenge = body.length <= MAX_CHALLENGE_BYTES && JSON.parse(decodeText(body));
  } catch {
    return [];
  }
  return 'x402Version' in anyRecord.parse(challenge) ? readChallenge(challenge, market) : [];
}

/** Version 2 has its challenge in a header and version 1 in the body. A seller may send both. */
export function x402Offers({ headers, body }: Pick<Reply, 'headers' | 'body'>, market: Market): Reading[] {
  const inHeaders = [headers['payment-required'] ?? []].flat();
  return [...inHeaders.flatMap((header) => headerOffers(header, market)), ...bodyOffers(body, market)];
}

function payloadOf(signed: string | WireAuthorization): object {
  if (typeof signed === 'string') return { transaction: signed };
  const { signature, ...authorization } = signed;
  return { authorization, signature };
}

export function x402Credential(
  { version, echo }: Offer,
  signed: string | WireAuthorization,
): Record<string, string> {
  const credential = JSON.stringify({ x402Version: version, ...echo, payload: payloadOf(signed) });
  return { [version === 1 ? 'x-payment' : 'payment-signature']: Buffer.from(credential).toString('base64') };
}

export function x402Receipt(headers: Record<string, string>): string | undefined {
  return memberOf(headers['payment-response'] ?? headers['x-payment-response'], 'transaction');
}
