import type { Failure } from '../../contracts/schemas/fields.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { emit, type NewEvent } from '../../events/log/emit.js';
import { assignments, empty, sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import type { Services } from '../services.js';
import { release } from '../spending/book.js';
import { queueBesideRecord } from '../spending/entry-queue.js';
import { type LockedSpend, lockSpend, type SpendRow } from '../spending/store.js';
import { waitForOperator } from '../wallets/ahead.js';
import { type PaymentColumns, type PaymentRow, presentPayment, readPayment, subjectOf } from './store.js';

interface Transition {
  changes: Partial<PaymentColumns>;
  event?: Extract<NewEvent['type'], `payment.${string}` | 'approval.requested'>;
  /** Events that follow from the payment's own. */
  consequences?: NewEvent[];
}

export interface News {
  row: PaymentRow;
  event: NonNullable<Transition['event']>;
  consequences?: NewEvent[];
}

/** Emits the events of payments of one wallet, in order. */
export function announce(services: Services, tx: Transaction, news: News[]): void {
  const first = news[0]?.row;
  if (!first) return;
  const source = {
    orgId: first.org_id,
    wallet: { id: first.wallet_id, agent_id: first.agent_id },
    subjectId: first.id,
  };
  const events = news.flatMap(({ row, event, consequences = [] }) =>
    [{ type: event, data: presentPayment(services, row) }, ...consequences].map((one) => ({
      ...one,
      subjectId: subjectOf(row),
    })),
  );
  emit(services, tx, source, ...events);
}

/** Wakes whoever waits for these payments, or for their batches. */
export function publish({ changes }: Services, tx: Transaction, rows: PaymentRow[]): void {
  const keys = new Set(rows.flatMap((row) => [subjectOf(row), row.batch_id ?? row.id]));
  for (const key of keys) changes.publish(tx, key);
}

/** Changes a payment, emits its event and wakes whoever waits for it, all in `tx`. */
export async function transition(
  services: Services,
  tx: Transaction,
  spend: SpendRow,
  { changes, event, consequences }: Transition,
): Promise<PaymentRow> {
  const isUnpaid = !changes.call && (changes.status === 'failed' || changes.status === 'blocked');
  const unpaidCall = isUnpaid ? sql`, call = call || '{"outcome": "unpaid"}'` : empty;
  const columns = await tx.one<PaymentColumns>(sql`
    update payments set ${assignments(changes)} ${unpaidCall} where id = ${spend.id} returning *`);
  const row = { ...spend, ...columns };
  if (changes.status && row.record_address) await queueBesideRecord(services, tx, row);
  if (event) announce(services, tx, [{ row, event, consequences }]);
  if (row.status !== 'pending') publish(services, tx, [row]);
  return row;
}

/** Announces a payment's first signed transaction. A later one, as under a moved sequence, is not news. */
export async function markSigned(
  services: Services,
  tx: Transaction,
  spend: SpendRow,
  signature: string,
): Promise<void> {
  const columns = await tx.first<PaymentColumns>(sql`
    update payments set signature = ${signature}
    where id = ${spend.id} and signature is null and status = 'pending' returning *`);
  if (columns) announce(services, tx, [{ row: { ...spend, ...columns }, event: 'payment.pending' }]);
}

export async function failLocked(
  services: Services,
  tx: Transaction,
  locked: LockedSpend,
  failure: Failure,
): Promise<PaymentRow> {
  const { spend } = await release(tx, locked);
  return transition(services, tx, spend, {
    changes: { status: 'failed', failure, signature: null },
    event: 'payment.failed',
  });
}

/** Ends a payment of which nothing can reach the chain, if it is still in the state `from`, and frees its reservation. */
export function failPayment(
  services: Services,
  paymentId: string,
  failure: Failure,
  from: 'new' | 'reserved' = 'reserved',
): Promise<PaymentRow> {
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, paymentId);
    return locked.spend.state === from
      ? failLocked(services, tx, locked, failure)
      : readPayment(tx, paymentId);
  });
}

export function outcomeOf(row: PaymentRow): PaymentOutcome {
  if (row.state === 'in_doubt') throw waitForOperator(row.id);
  if (row.status === 'pending' || row.status === 'awaiting_approval')
    throw new OutOfStep(`${row.id} is still ${row.status}`);
  return {
    status: row.status,
    cause: row.violation?.rule ?? row.failure?.code,
    signature: row.signature ?? undefined,
    recordAddress: row.record_address ?? undefined,
  };
}
