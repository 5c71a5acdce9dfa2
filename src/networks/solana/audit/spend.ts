import type { PublicKey } from '@solana/web3.js';
import { readSpend, referenceOf, type SpendRow } from '../../../store/spends.js';
import { againstChain, amounts, type Mismatch, unless } from '../../audit.js';
import { decodeLedgerEntry, type LedgerEntry } from '../program/index.js';
import type { Sources } from '../solana.js';
import { readChainId } from '../wallets/addresses.js';

/** What payments and escrows have in common. */
export interface AuditedSpend extends SpendRow {
  status: string;
  /** The address of the parent's record. */
  parent_address?: string | null;
}

/** The outcome of the record that a spend's status promises, if it promises one. */
export type Expected = 'settled' | 'violation' | 'refunded' | undefined;

/** A violation that has an entry, or is past the hourly cap, has no sequence and no record. */
export function violationOutcome({ sequence }: SpendRow): Expected {
  return sequence === null ? undefined : 'violation';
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

export async function compareRecordAddress(
  sources: Sources,
  row: AuditedSpend,
  outcome: Expected,
): Promise<Mismatch[]> {
  const address = outcome ? await recordAddressOf(sources, row) : null;
  const expected = address?.toBase58() ?? null;
  return unless(
    row.record_address === expected,
    'record_address',
    `record_address is ${row.record_address}, but its status and sequence make it ${expected}`,
  );
}

/** For a spend that has ended: the chain has its record, or nothing if it should have none. */
export function compareOutcome(row: AuditedSpend, entry: LedgerEntry | null, outcome: Expected): Mismatch[] {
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
