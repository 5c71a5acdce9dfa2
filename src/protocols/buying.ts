import { z } from 'zod';
import { MAX_AMOUNT } from '../contracts/amount.js';
import { MAX_AUTHORIZATION_SECONDS } from '../networks/base/wire.js';
import type { PurchaseTerms } from '../networks/rail.js';

const MAX_QUOTED_LENGTH = 64;

export function lifeProblem(seconds: number): string | undefined {
  if (seconds <= MAX_AUTHORIZATION_SECONDS) return undefined;
  return `it wants an authorization that lives ${Math.ceil(seconds)} seconds, and Purser gives at most ${MAX_AUTHORIZATION_SECONDS}`;
}

export function isSameAddress(given: unknown, address: string): boolean {
  return typeof given === 'string' && given.toLowerCase() === address.toLowerCase();
}

/** A way to pay a seller in our USDC on one of our networks. */
export interface Offer extends PurchaseTerms {
  /** The payee, who gets the first leg. */
  to: string;
  /** The sum of the legs. */
  amount: string;
  /** Milliseconds since the epoch. From then on the seller is asked again before it is paid. */
  staleAt: number;

  /** Whether the credential carries an identifier, under which the seller repeats a lost response. */
  isRepeatable?: boolean;
  /** What the credential repeats of the challenge. */
  echo: Record<string, unknown>;
}

/** An offer in words, with what it comes to or why it cannot be paid. */
export type Reading = { summary: string } & ({ offer: Offer } | { problem: string });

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

/** A text member of a header that is JSON in base64, in either alphabet. */
export function memberOf(header: string | undefined, name: string): string | undefined {
  try {
    const member = anyRecord.parse(JSON.parse(Buffer.from(header ?? '', 'base64').toString()))[name];
    return typeof member === 'string' ? member : undefined;
  } catch {
    return undefined;
  }
}
