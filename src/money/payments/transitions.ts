import type { Failure } from '../../contracts/schemas/fields.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { emit, type NewEvent } from '../../events/log/emit.js';
import { assignments, empty, sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import type { Services } from '../services.js';
import { release } from '../spending/book.js';
import { lockSpend, type SpendRow } from '../spending/store.js';
import { type PaymentColumns, type PaymentRow, presentPayment, readPayment } from './store.js';

interface Transition {
  changes: Partial<PaymentColumns>;
  event?: Extract<NewEvent['type'], `payment.${string}` | 'approval.requested'>;
  /** Events that follow from the payment's own. */
  consequences?: NewEvent[];
}

function announce(
  services: Services,
  tx: Transaction,
  row: PaymentRow,
  event: NonNullable<Transition['event']>,
  consequences: NewEvent[] = [],
): void {
  const source = {
    orgId: row.org_id,
    wallet: { id: row.wallet_id, agent_id: row.agent_id },
    subjectId: row.id,
  };
  emit(services, tx, source, { type: event, data: presentPayment(services, row) }, ...consequences);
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
  if (event) announce(services, tx, row, event, consequences);
  if (row.status !== 'pending') services.changes.publish(tx, row.id);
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
  if (columns) announce(services, tx, { ...spend, ...columns }, 'payment.pending');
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
    if (locked.spend.state !== from) return readPayment(tx, paymentId);
    const { spend } = await release(tx, locked);
    return transition(services, tx, spend, {
      changes: { status: 'failed', failure, signature: null },
      event: 'payment.failed',
    });
  });
}

export function outcomeOf(row: PaymentRow): PaymentOutcome {
  if (row.status === 'pending' || row.status === 'awaiting_approval')
    throw new OutOfStep(`${row.id} is still ${row.status}`);
  return {
    status: row.status,
    cause: row.violation?.rule ?? row.failure?.code,
    signature: row.signature ?? undefined,
    recordAddress: row.record_address ?? undefined,
  };
}
