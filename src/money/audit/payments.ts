import { sql } from '../../platform/db/database.js';
import type { PaymentRow } from '../payments/store.js';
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
  if (row.status === 'settled') return { states: ['charged'], outcome: 'settled' };
  if (row.status === 'blocked') return blockedExpectation(row);
  if (row.status !== 'failed') return row.status === 'pending' ? UNDER_WAY : WAITING;
  // A paid call whose seller never collected had a hold, and closing that wrote a record.
  const hadHold = row.call !== null && row.state === 'refunded';
  return hadHold ? { states: ['refunded'], outcome: 'refunded' } : { states: ['released'] };
}

async function auditPayment(sources: Sources, row: PaymentRow & AuditedSpend): Promise<Finding> {
  const entry = await entryAt(sources, row);
  const expectation = expectationOf(row);
  const isInFlight = expectation === UNDER_WAY || expectation === WAITING;
  const mismatches = [
    ...(isInFlight ? await compareWaiting(sources, row, entry) : compareOutcome(row, entry, expectation)),
    ...(await compareState(sources, row, expectation)),
    ...compareTerms(row, row.payee, entry),
  ];
  return { id: row.id, mismatches, isInFlight };
}

export async function auditPayments(sources: Sources, ids: string[]): Promise<Finding[]> {
  const rows = await sources.db.rows<PaymentRow & AuditedSpend>(sql`
    select s.*, p.*, parent.record_address as parent_address
    from payments p join spends s on s.id = p.id left join spends parent on parent.id = s.parent_id
    where p.id = any(${ids}) order by p.id`);
  const findings = await Promise.all(rows.map((row) => auditPayment(sources, row)));
  return withSignatures(sources, rows, findings);
}
