// Every payment against its record and its entry, on whichever network it was paid.

import { decodeEntry, type Entry } from '../../../contracts/ledger.js';
import { sql } from '../../../platform/db/database.js';
import type { PaymentRow } from '../../../store/spends.js';
import { amounts, differing, type Finding, type Mismatch, unless } from '../../audit.js';
import type { Sources } from '../solana.js';
import { withSignatures } from './signatures.js';
import {
  compareOutcome,
  compareRecordAddress,
  compareTerms,
  compareWaiting,
  type Expected,
  entryAt,
  violationOutcome,
} from './spend.js';

interface Proofs {
  parent_address: string | null;
  has_entry: boolean;
  entry_bytes: Buffer | null;
}

function expectedOf(row: PaymentRow): Expected {
  if (row.status === 'blocked') return violationOutcome(row);
  if (row.via !== null && row.via !== 'hold') return undefined;
  if (row.status === 'settled') return 'settled';
  // Closing a hold that was never collected wrote a record.
  return row.status === 'failed' && row.call !== null && row.state === 'refunded' ? 'refunded' : undefined;
}

function entryOutcomeOf({ via, state }: PaymentRow): Entry['outcome'] {
  if (!via) return 'link';
  return state === 'blocked' ? 'violation' : state === 'charged' ? 'settled' : 'refunded';
}

function compareEntry(row: PaymentRow & Proofs): Mismatch[] {
  const { via, status, state, entry_index, entry_bytes } = row;
  if (entry_index === null || !entry_bytes) {
    const needsEntry = entry_index !== null || (via !== null && status !== 'pending' && state !== 'released');
    const isDue =
      (row.has_entry || row.is_unfinalized) &&
      entry_index === null &&
      !(via === 'batch' && status === 'settled');
    return unless(
      !needsEntry || isDue,
      'ledger_entry',
      `it is ${status}, but its ledger has no entry for it`,
    );
  }
  const entry = decodeEntry(entry_bytes);
  const outcome = entryOutcomeOf(row);
  return differing(
    {
      id: [row.id, entry.paymentId],
      ledger_entry: [entry_index, entry.index],
      outcome: [outcome, entry.outcome],
      amount: amounts(row.amount, entry.amount),
      payee: [row.payee, entry.to],
      endpoint_hash: [row.endpoint_hash.toString('hex'), entry.endpointHash.toString('hex')],
      protocol: [row.protocol, entry.protocol],
      parent: [row.parent_id, entry.parentId],
      ...(outcome === 'settled' && { signature: [row.signature, entry.transferId ?? row.entry_signature] }),
    },
    'in its entry',
  );
}

async function auditPayment(sources: Sources, row: PaymentRow & Proofs): Promise<Finding> {
  const entry = await entryAt(sources, row);
  const isInFlight = row.status === 'pending' || row.status === 'awaiting_approval';
  const mismatches = [
    ...(isInFlight ? await compareWaiting(sources, row, entry) : compareOutcome(row, entry, expectedOf(row))),
    ...(await compareRecordAddress(sources, row, expectedOf(row))),
    ...compareTerms(row, row.payee, entry),
    ...compareEntry(row),
  ];
  return { id: row.id, mismatches, isInFlight };
}

/** The payments are read again, in one snapshot with their entries. */
export async function auditPayments(sources: Sources, payments: PaymentRow[]): Promise<Finding[]> {
  const rows = await sources.db.rows<PaymentRow & Proofs>(sql`
    select s.*, p.*, parent.record_address as parent_address, e.payment_id is not null as has_entry, e.bytes as entry_bytes
    from payments p join spends s on s.id = p.id left join spends parent on parent.id = s.parent_id
      left join entries e on e.payment_id = p.id
    where p.id = any(${payments.map(({ id }) => id)})`);
  const findings = await Promise.all(rows.map((row) => auditPayment(sources, row)));
  return withSignatures(
    sources,
    rows.filter(({ network }) => network === 'solana'),
    findings,
  );
}
