import type { PublicKey } from '@solana/web3.js';
import { decodeLedgerEntry, type LedgerEntry } from '../../networks/solana/program/index.js';
import type { SpendRow, SpendState } from '../spending/store.js';
import { readSpend, referenceOf } from '../spending/store.js';
import { readChainId } from '../wallets/store.js';
import { againstChain, amounts, type Mismatch, type Sources, unless } from './finding.js';

/** What payments and escrows have in common. */
export interface AuditedSpend extends SpendRow {
  status: string;
  /** The address of the parent's record. */
  parent_address?: string | null;
}

/** What a status promises: the states that its spend may be in, and the outcome of its record if it has one. */
export interface Expectation {
  states: SpendState[];
  outcome?: 'settled' | 'violation' | 'refunded';
}

export const UNDER_WAY: Expectation = { states: ['new', 'reserved', 'blocked', 'in_doubt'] };
export const WAITING: Expectation = { states: ['awaiting_approval'] };

/** Past the hourly cap a violation has no sequence, and no record. */
export function blockedExpectation({ sequence }: SpendRow): Expectation {
  return { states: ['blocked'], outcome: sequence === null ? undefined : 'violation' };
}

export function describeEntry(entry: LedgerEntry | null): string {
  if (!entry) return 'nothing';
  return entry.kind === 'record' ? `a record with the outcome ${entry.outcome}` : `an open ${entry.kind}`;
}

/** Read after the row, so the chain can be further on than the row and never behind it. */
export async function entryAt(sources: Sources, spend: SpendRow): Promise<LedgerEntry | null> {
  const address = await recordAddressOf(sources, spend);
  return address && decodeLedgerEntry((await sources.chain.account(address))?.data);
}

export async function recordAddressOf(
  { db, chain }: Sources,
  { wallet_id, sequence }: SpendRow,
): Promise<PublicKey | null> {
  return sequence === null
    ? null
    : chain.program.addresses.record(await readChainId(db, wallet_id), sequence);
}

export function statusMismatch({ status }: AuditedSpend, entry: LedgerEntry | null): Mismatch {
  return {
    field: 'status',
    message: `status is ${status} in the database, but the chain has ${describeEntry(entry)}`,
  };
}

/** Whether the row is at one with itself. */
export async function compareState(
  sources: Sources,
  row: AuditedSpend,
  { states, outcome }: Expectation,
): Promise<Mismatch[]> {
  const address = outcome ? await recordAddressOf(sources, row) : null;
  const expected = address?.toBase58() ?? null;
  return [
    ...unless(
      states.includes(row.state),
      'status',
      `status is ${row.status}, but its funds are booked as ${row.state}`,
    ),
    ...unless(
      row.record_address === expected,
      'record_address',
      `record_address is ${row.record_address}, but its status and sequence make it ${expected}`,
    ),
  ];
}

/** For a spend that has ended: the chain has its record, or nothing if it should have none. */
export function compareOutcome(
  row: AuditedSpend,
  entry: LedgerEntry | null,
  { outcome }: Expectation,
): Mismatch[] {
  const actual = entry?.kind === 'record' ? entry.outcome : entry?.kind;
  return actual === outcome ? [] : [statusMismatch(row, entry)];
}

/** A spend that waits for a person has nothing on the chain, unless it has been decided since its row was read. */
export async function compareWaiting(
  { db }: Sources,
  row: AuditedSpend,
  entry: LedgerEntry | null,
): Promise<Mismatch[]> {
  if (!entry || row.state !== 'awaiting_approval') return [];
  return (await readSpend(db, row.id)).state === row.state ? [statusMismatch(row, entry)] : [];
}

/** The terms that never change once they are on the chain. */
export function compareTerms(row: AuditedSpend, payee: string, entry: LedgerEntry | null): Mismatch[] {
  if (!entry) return [];
  if (entry.reference !== referenceOf(row)) {
    const message = `sequence ${row.sequence} belongs to ${JSON.stringify(entry.reference)} on the chain`;
    return [{ field: 'sequence', message }];
  }
  // A refund's record keeps no amount, and a violation's no payee.
  const outcome = entry.kind === 'record' ? entry.outcome : undefined;
  return againstChain({
    ...(outcome !== 'refunded' && { amount: amounts(row.amount, entry.amountUsdc) }),
    ...(outcome !== 'violation' && { payee: [payee, entry.payee.toBase58()] }),
    endpoint_hash: [row.endpoint_hash.toString('hex'), entry.endpointHash.toString('hex')],
    protocol: [row.protocol, entry.protocol],
    parent: [row.parent_address ?? null, entry.parentPayment?.toBase58() ?? null],
  });
}
