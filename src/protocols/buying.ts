import { z } from 'zod';
import { MAX_AMOUNT } from '../contracts/amount.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { Protocol } from '../contracts/schemas/spend.js';
import type { PurchaseTerms } from '../networks/rail.js';

const MAX_QUOTED_LENGTH = 64;

export const LEFT_OUT =
  'Purser does not pay through a contract that keeps a deposit: MPP sessions, batch settlement, or "upto" on Solana';

export function isSameAddress(given: unknown, address: string): boolean {
  return typeof given === 'string' && given.toLowerCase() === address.toLowerCase();
}

/** A way to pay a seller in our USDC on one of our networks. */
export interface Offer extends PurchaseTerms {
  /** One that release 1.1.0 or an earlier one stored has none. Its payment has. */
  network: NetworkName;
  /** The payee, who gets the first leg. */
  to: string;
  /** The sum of the legs. It is a ceiling if the offer has a `facilitator`. */
  amount: string;
  /** Milliseconds since the epoch. From then on the seller is asked again before it is paid. */
  staleAt: number;

  /** Whether the credential carries an identifier, under which the seller repeats a lost response. */
  isRepeatable?: boolean;
  /** Given if the credential dies after so long whatever the seller asks for, and the seller collects only after its work. */
  lifeSeconds?: number;
  /** What the credential repeats of the challenge. */
  echo: Record<string, unknown>;
}

/** What a protocol reads from the part of a challenge that is its network's own. */
export type Terms = Pick<
  Offer,
  'network' | 'to' | 'amount' | 'legs' | 'sponsor' | 'authorization' | 'facilitator' | 'lifeSeconds'
>;

/** How a seller has named an offer. Null is for a part that could not be read. */
export interface Label {
  protocol: Protocol;
  scheme: string | null;
  network: string | null;
  /** All of it in words. */
  summary: string;
}

/** An offer, with what it comes to or why it cannot be paid. */
export type Reading = Label & ({ offer: Offer } | { problem: string });

export function unreadable(protocol: Protocol, summary: string, problem: string): Reading {
  return { protocol, scheme: null, network: null, summary, problem };
}

export function ceilingOf({ facilitator, amount }: Offer): bigint | null {
  return facilitator ? BigInt(amount) : null;
}

/** An instrument as it was stored: a transaction in base64 on Solana, and else the JSON that its rail gave. */
export type Signed = string | Record<string, unknown>;

/** A seller's words, made fit for a message that is stored and shown. */
export function quote(value: unknown): string {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '?';
  const shown = text.slice(0, MAX_QUOTED_LENGTH).replace(/[^\x20-\x7e]/g, '?');
  return text.length > MAX_QUOTED_LENGTH ? `${shown}...` : shown;
}

export function summarise(
  name: string,
  { amount, asset, network }: Record<'amount' | 'asset' | 'network', unknown>,
): string {
  return `${name} for ${quote(amount)} base units of ${quote(asset)} on ${quote(network)}`;
}

export function problemOf({ issues: [issue] }: z.ZodError): string {
  return `its ${quote(issue?.path.join('.') || 'form')} is not valid (${issue?.message})`;
}

export const record = z.record(z.string(), z.unknown());
/** Never fails: for naming the parts of an offer that may be malformed. */
export const anyRecord = record.catch({});

export const baseUnits = z
  .string()
  .refine(
    (text) => /^\d{1,20}$/.test(text) && BigInt(text) > 0n && BigInt(text) <= MAX_AMOUNT,
    'must be a whole number of base units above zero',
  );

export function memo(maxBytes: number): z.ZodType<string | undefined> {
  return z
    .string()
    .refine((text) => Buffer.byteLength(text) <= maxBytes, `must be at most ${maxBytes} bytes long`)
    .nullish()
    .transform((text) => text || undefined);
}

/** A header that is JSON in base64, in either alphabet. Empty if it is not. */
export function decodeHeader(header: string | undefined): Record<string, unknown> {
  return recordIn(Buffer.from(header ?? '', 'base64').toString());
}

/** Empty unless the text is a JSON object. */
export function recordIn(text: string): Record<string, unknown> {
  try {
    return anyRecord.parse(JSON.parse(text));
  } catch {
    return {};
  }
}

export function encodeHeader(value: unknown): string {
  return Buffer.from(JSON.stringify(value)).toString('base64');
}

export function memberOf(header: string | undefined, name: string): string | undefined {
  const member = decodeHeader(header)[name];
  return typeof member === 'string' ? member : undefined;
}
