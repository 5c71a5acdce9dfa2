import { decodePaymentRequiredHeader } from '@x402/core/http';
import { z } from 'zod';
import { solanaAddress } from '../../contracts/schemas/fields.js';
import { baseAddress } from '../../contracts/schemas/network.js';
import { MAX_AUTHORIZATION_SECONDS } from '../../networks/base/wire.js';
import type { EvmMarket, Market, SolanaMarket } from '../../networks/network.js';
import { clock } from '../../platform/clock.js';
import { checkValues } from '../../platform/http/json-body.js';
import type { Reply } from '../../platform/outbound/client.js';
import { decodeText } from '../../platform/text.js';
import type { Signed, Terms } from '../buying.js';
import {
  anyRecord,
  baseUnits,
  encodeHeader,
  isSameAddress,
  LEFT_OUT,
  memberOf,
  memo,
  type Offer,
  problemOf,
  quote,
  type Reading,
  summarise,
  unreadable,
} from '../buying.js';
import { IDENTIFIER, withIdentifier } from './identifier.js';
import { x402Network } from './network.js';
import { SIGN_IN } from './sign-in.js';

const MAX_CHALLENGE_BYTES = 256 * 1024;
const MAX_MEMO_BYTES = 256;
const DEFAULT_TIMEOUT_SECONDS = 60;
/** About how long a blockhash lasts. */
const SOLANA_LIFE_SECONDS = 30;

// The official schemas refuse a whole challenge for one odd entry, so each entry is judged by itself.
const challengeSchema = z.object({
  x402Version: z.literal([1, 2]),
  accepts: z.array(z.unknown()),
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

const uptoTermsSchema = termsSchema.extend({
  payTo: baseAddress,
  extra: z.object({ facilitatorAddress: baseAddress }),
});

type TimedTerms = Terms & { maxTimeoutSeconds: number };

function schemeProblem({ scheme }: Record<string, unknown>, ours: string): string {
  return scheme === 'upto' || scheme === 'batch-settlement' ? LEFT_OUT : `Purser pays only ${ours}`;
}

function solanaTerms(entry: Record<string, unknown>, { mint }: SolanaMarket): TimedTerms | string {
  if (entry.asset !== mint) return `Purser pays in USDC (${mint})`;
  if (entry.scheme !== 'exact') return schemeProblem(entry, 'the scheme "exact" on Solana');
  const terms = termsSchema.safeParse(entry);
  if (!terms.success) return problemOf(terms.error);
  const { payTo: to, extra, maxTimeoutSeconds, amount } = terms.data;
  const legs = [{ to, amount, memo: extra.memo }];
  return {
    network: 'solana',
    to,
    amount,
    legs,
    sponsor: extra.feePayer,
    maxTimeoutSeconds,
    lifeSeconds: SOLANA_LIFE_SECONDS,
  };
}

/** The seller names the longest that it may need, and an authorization is signed for no more than ours. */
function authorized({
  payTo: to,
  amount,
  maxTimeoutSeconds,
}: Omit<z.output<typeof baseTermsSchema>, 'extra'>): TimedTerms {
  const authorization = { seconds: Math.min(Math.ceil(maxTimeoutSeconds), MAX_AUTHORIZATION_SECONDS) };
  return {
    network: 'base',
    to,
    amount,
    legs: [{ to, amount }],
    sponsor: null,
    authorization,
    maxTimeoutSeconds,
  };
}

function uptoTerms(entry: Record<string, unknown>): TimedTerms | string {
  const terms = uptoTermsSchema.safeParse(entry);
  return terms.success
    ? { ...authorized(terms.data), facilitator: terms.data.extra.facilitatorAddress }
    : problemOf(terms.error);
}

function baseTerms(entry: Record<string, unknown>, { usdc, domain }: EvmMarket): TimedTerms | string {
  if (!isSameAddress(entry.asset, usdc)) return `Purser pays in USDC (${usdc})`;
  if (entry.scheme === 'upto') return uptoTerms(entry);
  if (entry.scheme !== 'exact') return schemeProblem(entry, 'the schemes "exact" and "upto"');
  const terms = baseTermsSchema.safeParse(entry);
  if (!terms.success) return problemOf(terms.error);
  const {
    name = domain.name,
    version = domain.version,
    assetTransferMethod: method = 'eip3009',
  } = terms.data.extra ?? {};
  if (name !== domain.name || version !== domain.version)
    return `it names the EIP-712 domain "${quote(name)}", version ${quote(version)}, and USDC's is "${domain.name}", version ${domain.version}`;
  if (method !== 'eip3009')
    return `it wants the transfer method "${quote(method)}", and Purser signs only "eip3009"`;
  return authorized(terms.data);
}

function extensionProblem(extensions: unknown): string | undefined {
  if ('mppx' in anyRecord.parse(extensions))
    return "it is bound to its route in a way that only mppx's own client can pay";
  const isRequired = (extension: Record<string, unknown>): boolean =>
    extension.required === true || anyRecord.parse(extension.info).required === true;
  const unknown = Object.entries(anyRecord.parse(extensions)).find(
    ([name, extension]) => ![IDENTIFIER, SIGN_IN].includes(name) && isRequired(anyRecord.parse(extension)),
  );
  return unknown && `it requires the extension "${quote(unknown[0])}", which Purser does not support`;
}

/** Our networks, each with its name in version 1 and in version 2. */
function networksIn(
  { solana, base }: Market,
  entry: Record<string, unknown>,
): Array<{ names: string[]; read(): TimedTerms | string }> {
  return [
    solana && {
      names: [x402Network(solana.cluster, 1), x402Network(solana.cluster, 2)],
      read: () => solanaTerms(entry, solana),
    },
    base && { names: [base.v1Name, base.caip2], read: () => baseTerms(entry, base) },
  ].filter((network) => network !== undefined);
}

function readEntry(challenge: Challenge, accepted: unknown, market: Market): Reading {
  const { x402Version: version, resource, extensions } = challenge;
  const given = anyRecord.parse(accepted);
  const { scheme, network, asset } = given;
  const entry = { ...given, amount: version === 1 ? given.maxAmountRequired : given.amount };
  const summary = summarise(`x402 v${version} "${quote(scheme)}"`, { amount: entry.amount, asset, network });

  const label = { protocol: 'x402', scheme: quote(scheme), network: quote(network), summary } as const;
  const ours = networksIn(market, entry);
  // Sellers mix the two versions' names of a network.
  const found =
    ours.find(({ names }) => names.some((name) => name === network))?.read() ??
    `Purser pays on ${ours.map(({ names }) => names[version - 1]).join(' and ') || 'no network that x402 has'}`;
  if (typeof found === 'string') return { ...label, problem: found };
  const problem = extensionProblem(extensions);
  if (problem) return { ...label, problem };

  const { maxTimeoutSeconds, ...terms } = found;
  const identified = version === 2 ? withIdentifier(extensions) : undefined;
  const offer: Offer = {
    protocol: 'x402',
    version,
    ...terms,
    staleAt: clock.now() + Math.min(maxTimeoutSeconds, DEFAULT_TIMEOUT_SECONDS) * 1000,
    ...(identified && { isRepeatable: true }),
    echo: version === 1 ? { scheme, network } : { resource, accepted, extensions: identified ?? extensions },
  };
  return { ...label, offer };
}

function readChallenge(value: unknown, market: Market): Reading[] {
  const summary = 'an x402 challenge';
  try {
    checkValues(value, 'challenge');
  } catch {
    return [unreadable('x402', summary, 'it is nested too deeply, is too large or holds invalid text')];
  }
  const challenge = challengeSchema.safeParse(value);
  if (!challenge.success) return [unreadable('x402', summary, problemOf(challenge.error))];
  if (challenge.data.accepts.length === 0) {
    const wantsSignIn = SIGN_IN in anyRecord.parse(challenge.data.extensions);
    return wantsSignIn ? [] : [unreadable('x402', summary, 'it accepts no payment')];
  }
  return challenge.data.accepts.map((entry) => readEntry(challenge.data, entry, market));
}

function headerOffers(header: string, market: Market): Reading[] {
  let challenge: unknown;
  try {
    challenge = decodePaymentRequiredHeader(header);
  } catch {
    return [unreadable('x402', 'a PAYMENT-REQUIRED header', 'it is not JSON in base64')];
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

function payloadOf({ facilitator }: Offer, signed: Signed): object {
  if (typeof signed === 'string') return { transaction: signed };
  if (facilitator) return signed;
  const { signature, ...authorization } = signed;
  return { authorization, signature };
}

export function x402Credential(offer: Offer, signed: Signed): Record<string, string> {
  const { version, echo } = offer;
  const credential = { x402Version: version, ...echo, payload: payloadOf(offer, signed) };
  return { [version === 1 ? 'x-payment' : 'payment-signature']: encodeHeader(credential) };
}

export function x402Receipt(headers: Record<string, string>): string | undefined {
  return memberOf(headers['payment-response'] ?? headers['x-payment-response'], 'transaction');
}
