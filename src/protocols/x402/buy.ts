import { decodePaymentRequiredHeader } from '@x402/core/http';
import { z } from 'zod';
import { solanaAddress } from '../../contracts/schemas/fields.js';
import type { Market } from '../../networks/network.js';
import { checkValues } from '../../platform/http/json-body.js';
import type { Reply } from '../../platform/outbound/client.js';
import { decodeText } from '../../platform/text.js';
import {
  anyRecord,
  baseUnits,
  memberOf,
  memo,
  type Offer,
  problemOf,
  quote,
  type Reading,
  summarise,
} from '../buying.js';
import { x402Network } from './network.js';

const MAX_CHALLENGE_BYTES = 256 * 1024;
const MAX_MEMO_BYTES = 256;
const DEFAULT_TIMEOUT_SECONDS = 60;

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

function readEntry(challenge: Challenge, accepted: unknown, { cluster, mint }: Market): Reading {
  const { x402Version: version, resource, extensions } = challenge;
  const entry = anyRecord.parse(accepted);
  const { scheme, network, asset } = entry;
  const amount = version === 1 ? entry.maxAmountRequired : entry.amount;
  const summary = summarise(`x402 v${version} "${quote(scheme)}"`, { amount, asset, network });

  const ourNetwork = x402Network(cluster, version);
  if (network !== ourNetwork) return { summary, problem: `Purser pays on ${ourNetwork}` };
  if (asset !== mint) return { summary, problem: `Purser pays in USDC (${mint})` };
  if (scheme !== 'exact') return { summary, problem: 'Purser pays only the scheme "exact"' };
  const terms = termsSchema.safeParse({ ...entry, amount });
  if (!terms.success) return { summary, problem: problemOf(terms.error) };

  const { payTo: to, extra, maxTimeoutSeconds, amount: price } = terms.data;
  const offer: Offer = {
    protocol: 'x402',
    version,
    to,
    amount: price,
    legs: [{ to, amount: price, memo: extra.memo }],
    sponsor: extra.feePayer,
    staleAt: Date.now() + Math.min(maxTimeoutSeconds, DEFAULT_TIMEOUT_SECONDS) * 1000,
    echo: version === 1 ? { scheme, network } : { resource, accepted, extensions },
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

export function x402Credential({ version, echo }: Offer, transaction: string): Record<string, string> {
  const credential = JSON.stringify({ x402Version: version, ...echo, payload: { transaction } });
  return { [version === 1 ? 'x-payment' : 'payment-signature']: Buffer.from(credential).toString('base64') };
}

export function x402Receipt(headers: Record<string, string>): string | undefined {
  return memberOf(headers['payment-response'] ?? headers['x-payment-response'], 'transaction');
}
