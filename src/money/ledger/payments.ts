// Takes a direct payment, or a payment's refusal, to the chain.

import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import type { Queryable } from '../../platform/db/database.js';
import { failureOf } from '../chain-failures.js';
import { settleOnBase } from '../payments/base-settle.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import { failPayment, markSigned, outcomeOf, transition } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { charge } from '../spending/book.js';
import { lockSpend } from '../spending/store.js';
import { advanceLedger } from './advance.js';
import type { WrittenEntry } from './records.js';
import { sendSettlement } from './settlement.js';
import { recordRefusal } from './violation.js';

export function bookSettlement(
  services: Services,
  paymentId: string,
  written: WrittenEntry,
): Promise<PaymentRow> {
  const { entry, account, address, signature, slot } = written;
  if (entry.kind !== 'record') throw new Error(`${paymentId} has a ${entry.kind} where its record should be`);
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, paymentId);
    if (locked.spend.state !== 'reserved') return readPayment(tx, paymentId);
    const { spend, events } = await charge(
      tx,
      locked,
      { amount: entry.amountUsdc, at: entry.settledAt, account },
      address,
    );
    return transition(services, tx, spend, {
      changes: {
        status: 'settled',
        payee: entry.payee.toBase58(),
        signature,
        slot: BigInt(slot),
        settled_at: new Date(),
      },
      event: 'payment.settled',
      consequences: events,
    });
  });
}

async function settleInBatch(
  services: Services,
  { id, wallet_id }: PaymentRow,
  signal: AbortSignal,
): Promise<PaymentRow> {
  for (let isFirst = true; ; isFirst = false) {
    const { settled, wasIdle } = await advanceLedger(services, wallet_id, signal);
    // On a busy ledger the first advance was planned before this payment came.
    if (isFirst && !wasIdle && !settled.has(id)) continue;
    const payment = settled.get(id) ?? (await readPayment(services.db, id));
    if (payment.state !== 'reserved') return payment;
  }
}

/** Pays a reserved payment, and books what the chain says became of it. */
export async function settlePayment(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome> {
  const payment = await readPayment(services.db, paymentId);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  if (payment.via === 'base') return outcomeOf(await settleOnBase(services, payment, signal));
  if (payment.via === 'batch') return outcomeOf(await settleInBatch(services, payment, signal));
  const result = await sendSettlement(services, payment, {
    onSigned: (tx, signature) => markSigned(services, tx, payment, signature),
    signal,
  });
  const ended =
    result.status === 'written'
      ? await bookSettlement(services, paymentId, result)
      : await failPayment(services, paymentId, failureOf(result));
  return outcomeOf(ended);
}

export async function recordViolation(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome> {
  const read = (db: Queryable): Promise<PaymentRow> => readPayment(db, paymentId);
  await recordRefusal(services, { read, signal }, (tx, spend, change) =>
    transition(services, tx, spend, change),
  );
  return outcomeOf(await read(services.db));
}
