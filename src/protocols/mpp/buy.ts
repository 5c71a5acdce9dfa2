import type { Challenge } from 'mppx';
import { z } from 'zod';
import { solanaAddress } from '../../contracts/schemas/fields.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Market, SolanaMarket } from '../../networks/network.js';
import type { Leg } from '../../networks/rail.js';
import { TOKEN_PROGRAM_ID, USDC_DECIMALS } from '../../networks/solana/program/index.js';
import { clock } from '../../platform/clock.js';
import { checkValues } from '../../platform/http/json-body.js';
import { CONNECTION_HEADERS, type Reply } from '../../platform/outbound/client.js';
import type { Signed, Terms } from '../buying.js';
import {
  anyRecord,
  baseUnits,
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
import { evmTerms } from './evm.js';
import { tempoTerms } from './tempo.js';

// The MPP packages take most of a second to load, so they are imported when the first challenge comes.

const MAX_SPLITS = 8;
const MAX_MEMO_BYTES = 566;
const FRESH_MS = 60_000;
/** How long a challenge must still be valid: until a hold is finalized, a seller has settled, or as a sponsor demands. */
const NEEDED_MS: Record<NetworkName, number> = { solana: 30_000, base: 10_000, tempo: 20_000 };

/** The local chain has devnet's USDC, and goes by devnet's name too. */
const NETWORKS: Record<SolanaMarket['cluster']['name'], unknown[]> = {
  'mainnet-beta': ['mainnet-beta', 'mainnet'],
  devnet: ['devnet'],
  testnet: ['testnet'],
  localnet: ['localnet', 'devnet'],
};

const splitSchema = z.object({
  recipient: solanaAddress,
  amount: baseUnits,
  memo: memo(MAX_MEMO_BYTES),
  ataCreationRequired: z.boolean().optional(),
});

const requestSchema = z.object({
  amount: baseUnits,
  currency: z.string(),
  recipient: solanaAddress,
  externalId: memo(MAX_MEMO_BYTES),
  methodDetails: z.object({
    decimals: z.literal(USDC_DECIMALS).optional(),
    tokenProgram: z.literal(TOKEN_PROGRAM_ID.toBase58()).optional(),
    feePayer: z.boolean().optional(),
    feePayerKey: solanaAddress.optional(),
    splits: z.array(splitSchema).max(MAX_SPLITS).default([]),
  }),
});

function solanaTerms(request: z.output<typeof requestSchema>): Terms | string {
  const { amount, recipient: to, externalId, methodDetails: details } = request;
  const sponsor = details.feePayer ? details.feePayerKey : null;
  if (sponsor === undefined) return 'it sponsors the fee and names no feePayerKey';
  const splits: Leg[] = details.splits.map((split) => ({
    to: split.recipient,
    amount: split.amount,
    memo: split.memo,
    createsAccount: split.ataCreationRequired,
  }));
  const rest = splits.reduce((left, split) => left - BigInt(split.amount), BigInt(amount));
  if (rest <= 0n) return 'its splits leave nothing for the recipient';
  // A seller could close such an account, pocket its rent and ask again.
  if (!sponsor && splits.some(({ createsAccount }) => createsAccount)) {
    return "it would have Purser pay the rent of a seller's token account";
  }
  return {
    network: 'solana',
    to,
    amount,
    legs: [{ to, amount: String(rest), memo: externalId }, ...splits],
    sponsor,
  };
}

function expiryOf({ expires }: Challenge.Challenge): number {
  return expires ? Date.parse(expires) : Number.POSITIVE_INFINITY;
}

function offerOf(challenge: Challenge.Challenge, terms: Terms): Offer | string {
  if (CONNECTION_HEADERS.has(challenge.header?.toLowerCase() ?? '')) {
    return `it wants the credential in the header ${quote(challenge.header)}`;
  }
  const expiresAt = expiryOf(challenge);
  if (!(expiresAt > clock.now())) return `it expired at ${quote(challenge.expires)}`;
  const staleAt = Math.min(clock.now() + FRESH_MS, expiresAt - NEEDED_MS[terms.network]);
  return { protocol: 'mpp', ...terms, staleAt, echo: challenge };
}

async function termsOf(
  challenge: Challenge.Challenge,
  network: unknown,
  { solana, base, tempo }: Market,
): Promise<Terms | string> {
  const {
    method,
    intent,
    request: { currency },
  } = challenge;
  if (intent === 'session') return LEFT_OUT;
  if (base && method === 'evm' && intent === 'charge') return evmTerms(challenge, expiryOf(challenge), base);
  if (tempo && method === 'tempo' && intent === 'charge')
    return tempoTerms(challenge, expiryOf(challenge), tempo);
  if (!solana || method !== 'solana' || intent !== 'charge') {
    const methods = [solana && '"solana/charge"', base && '"evm/charge"', tempo && '"tempo/charge"'];
    return `Purser pays only ${methods.filter(Boolean).join(' and ')}`;
  }
  const { cluster, mint } = solana;
  const ours = NETWORKS[cluster.name];
  if (!ours.includes(network)) return `Purser pays on ${ours[0]}`;
  const { resolveStablecoinMint } = await import('@solana/mpp');
  if (typeof currency !== 'string' || resolveStablecoinMint(currency, String(network)) !== mint)
    return `Purser pays in USDC (${mint})`;
  const request = requestSchema.safeParse(challenge.request);
  return request.success ? solanaTerms(request.data) : problemOf(request.error);
}

async function readChallenge(challenge: Challenge.Challenge, market: Market): Promise<Reading> {
  const { amount, currency, methodDetails } = challenge.request;
  const { method, intent } = challenge;
  const { network = method === 'solana' ? 'mainnet-beta' : method } = anyRecord.parse(methodDetails);
  const summary = summarise(`MPP "${quote(method)}/${quote(intent)}"`, { amount, asset: currency, network });
  const terms = await termsOf(challenge, network, market);
  const offer = typeof terms === 'string' ? terms : offerOf(challenge, terms);
  const label = { protocol: 'mpp', scheme: quote(intent), network: quote(method), summary } as const;
  return typeof offer === 'string' ? { ...label, problem: offer } : { ...label, offer };
}

export async function mppOffers({ headers }: Pick<Reply, 'headers'>, market: Market): Promise<Reading[]> {
  const readings: Reading[] = [];
  for (const header of [headers['www-authenticate'] ?? []].flat()) {
    if (!/(^|[,\s])payment\s/i.test(header)) continue;
    const { Challenge } = await import('mppx');
    let challenges: Challenge.Challenge[] = [];
    try {
      const parsed = Challenge.deserializeList(header);
      checkValues(parsed, 'challenge');
      challenges = parsed;
    } catch {
      readings.push(unreadable('mpp', 'a WWW-Authenticate header', 'it is not a valid MPP challenge'));
    }
    for (const challenge of challenges) readings.push(await readChallenge(challenge, market));
  }
  return readings;
}

function proofOf(
  { method, request }: Challenge.Challenge,
  signed: Signed,
): { payload: object; source?: string } {
  if (typeof signed === 'string') return { payload: { type: 'transaction', transaction: signed } };
  const { chainId } = anyRecord.parse(request.methodDetails);
  const payload =
    method === 'tempo'
      ? { type: 'transaction', signature: signed.transaction }
      : { type: 'authorization', ...signed };
  return { payload, ...(chainId !== undefined && { source: `did:pkh:eip155:${chainId}:${signed.from}` }) };
}

export async function mppCredential({ echo }: Offer, signed: Signed): Promise<Record<string, string>> {
  const { Credential } = await import('mppx');
  const challenge = echo as Challenge.Challenge;
  const credential = Credential.serialize({ challenge, ...proofOf(challenge, signed) });
  return { [challenge.header?.toLowerCase() ?? 'authorization']: credential };
}

export function mppReceipt(headers: Record<string, string>): string | undefined {
  return memberOf(headers['payment-receipt'], 'reference');
}
