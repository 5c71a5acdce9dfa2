// What the audit asks of a network, and the words in which both compare.

import { formatAmount } from '../contracts/amount.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { OrgRow } from '../store/orgs.js';
import type { EscrowRow, PaymentRow } from '../store/spends.js';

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

export type OnUnknown = (kind: 'wallet' | 'record', address: string, mismatch: Mismatch) => void;

/** Compares the database with one network. It changes neither, and needs no key. */
export interface Auditor {
  readonly network: NetworkName;
  treasury(orgId: string): Promise<Finding>;
  wallets(ids: string[]): Promise<Finding[]>;
  payments(rows: PaymentRow[]): Promise<Finding[]>;
  escrows?(rows: EscrowRow[]): Promise<Finding[]>;
  /** Names what the network has of an organisation and the database lacks. */
  findUnknown?(org: OrgRow, onUnknown: OnUnknown): Promise<void>;
}

type Value = string | number | bigint | boolean | null;
/** By field: the database's value, and the one that it should equal. */
export type Pairs = Record<string, [stored: Value, actual: Value]>;

export function amounts(stored: bigint, actual: bigint): [string, string] {
  return [formatAmount(stored), formatAmount(actual)];
}

/** `where` ends the sentence that names the second value. */
export function differing(pairs: Pairs, where: string): Mismatch[] {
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

export function unless(holds: boolean, field: string, message: string): Mismatch[] {
  return holds ? [] : [{ field, message }];
}

/** Null stands for a part that cannot be compared while work is under way. */
export function findingOf(id: string, ...parts: Array<Mismatch[] | null>): Finding {
  return { id, mismatches: parts.flatMap((part) => part ?? []), isInFlight: parts.includes(null) };
}
