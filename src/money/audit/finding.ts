import { formatAmount } from '../../contracts/amount.js';
import type { Services } from '../services.js';

export type Sources = Pick<Services, 'db' | 'chain' | 'network' | 'base'>;

export interface Mismatch {
  /** What differs, such as `amount` or `balance`. */
  field: string;
  message: string;
}

/** What the audit makes of one payment, escrow, wallet or treasury. */
export interface Finding {
  id: string;
  mismatches: Mismatch[];
  /** Work is under way, so that only a part of it could be compared. */
  isInFlight: boolean;
}

type Value = string | number | bigint | boolean | null;
/** By field: the database's value, and the one that it should equal. */
export type Pairs = Record<string, [stored: Value, actual: Value]>;

export function amounts(stored: bigint, actual: bigint): [string, string] {
  return [formatAmount(stored), formatAmount(actual)];
}

function differing(pairs: Pairs, where: string): Mismatch[] {
  return Object.entries(pairs)
    .filter(([, [stored, actual]]) => String(stored) !== String(actual))
    .map(([field, [stored, actual]]) => ({
      field,
      message: `${field} is ${stored} in the database, but ${actual} ${where}`,
    }));
}

export function againstChain(pairs: Pairs): Mismatch[] {
  return differing(pairs, 'on the chain');
}

export function againstEntry(pairs: Pairs): Mismatch[] {
  return differing(pairs, 'in its entry');
}

/** For a total that the database keeps beside the rows that it sums. These agree also while work is in flight. */
export function againstRows(pairs: Pairs): Mismatch[] {
  return differing(pairs, 'by the rows that make it up');
}

export function unless(holds: boolean, field: string, message: string): Mismatch[] {
  return holds ? [] : [{ field, message }];
}
