import { sql } from '../../platform/db/database.js';
import type { PaymentRow } from '../payments/store.js';
import { compareBasePayment } from './base.js';
import { compareEntry, type StoredEntry } from './entries.js';
import type { Finding, Sources } from './finding.js';
import { withSignatures } from './signatures.js';
import {
  type AuditedSpend,
  blockedExpectation,
  compareOutcome,
  compareState,
  compareTerms,
  compareWaiting,
  type Expectation,
  entryAt,
  UNDER_WAY,
  WAITING,
} from './spend.js';

function expectationOf(row: PaymentRow): Expectation {
  const hasRecord = row.via === null || row.via === 'hold';
  if (row.status === 'settled') return { states: ['charged'], outcome: hasRecord ? 'settled' : undefined };
  if (row.status === 'blocked') return blockedExpectation(row);
  if (row.status !== 'failed') return row.status === 'pending' ? UNDER_WAY : WAITING;
  if ((row.call === null && row.via !== 'base') || row.state !== 'refunded') return { states: ['released'] };
  // An authorization or a transfer that was never collected. If it had a hold, closing that wrote a record.
  return { states: ['refunded'], outcome: hasRecord ? 'refunded' : undefined };
}

async function auditPayment(
  sources: Sources,
  row: PaymentRow & AuditedSpend & StoredEntry,
): Promise<Finding> {
  const entry = await entryAt(sources, row);
  const expectation = expectationOf(row);
  const isInFlight = expectation === UNDER_WAY || expectation === WAITING;
  const mismatches = [
    ...(isInFlight ? await compareWaiting(sources, row, entry) : compareOutcome(row, entry, expectation)),
    ...(await compareState(sources, row, expectation)),
    ...compareTerms(row, row.payee, entry),
    ...compareEntry(row),
    ...(await compareBasePayment(sources, row)),
  ];
  return { id: row.id, mismatches, isInFlight };
}

export async function auditPayments(sources: Sources, ids: string[]): Promise<Finding[]> {
  const rows = await sources.db.rows<PaymentRow & AuditedSpend & StoredEntry>(sql`
    select s.*, p.*, parent.record_address as parent_address, e.payment_id is not null or exists (select from authorizations where id = p.id and not is_final) as has_entry,
      e.bytes as entry_bytes
    from payments p join spends s on s.id = p.id left join spends parent on parent.id = s.parent_id
    left join entries e on e.payment_id = p.id
    where p.id = any(${ids}) order by p.id`);
  const findings = await Promise.all(rows.map((row) => auditPayment(sources, row)));
  return withSignatures(
    sources,
    rows.filter(({ network }) => network === 'solana'),
    findings,
  );
}
