// A paid call on any rail: prepare, sign and store, hand to the seller, and look until it is paid or dead.

import type { SellerResponse } from '../../../contracts/schemas/paid-call.js';
import type { CallInput, Issuing, Readiness, SellerAnswer } from '../../../contracts/workflows/paid-call.js';
import type { PaymentOutcome } from '../../../contracts/workflows/payment.js';
import {
  FROZEN_FIRST,
  type Instrument,
  type Purchase,
  type Refused,
  type SellerRail,
  type Settlement,
} from '../../../networks/rail.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { outlastOutage } from '../../../platform/db/outlast.js';
import { OutOfStep } from '../../../platform/errors.js';
import { credentialFor, receiptFor } from '../../../protocols/protocols.js';
import { waitForReconcile } from '../../../store/out-of-sync.js';
import { rulesOfWallet } from '../../../store/policies.js';
import { type Locked, lockSpend, type PaymentRow, readPayment } from '../../../store/spends.js';
import { claimFees } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';
import { feeClaimOf, onRail } from '../spends/judge.js';
import { outcomeOf } from '../spends/present.js';
import { announceSigned, bookOutcome, bookSettlements, sendingOf } from '../spends/settle.js';
import { railOf } from '../spends/subjects.js';
import { draftOf, failSpend, stage, writeDraft } from '../spends/update.js';
import { updateOutcome } from './attempts.js';
import { makePaidRequest } from './paid-request.js';
import { needsRenewal } from './renew.js';
import type { Answer } from './store.js';
import { type CallRow, lockCall, readCall, readRequest, saveAnswer } from './store.js';

/** How long a call that needed no approval waits for a caller with a newer offer. */
const CALLER_PATIENCE_SECONDS = 60;

export interface Reading extends Purchase {
  call: CallRow;
}

export async function readPurchase(services: Services, id: string): Promise<Reading> {
  // The payment is read second, so its amount is that of the offer or of a later one, which `whileUnsigned` notices.
  const call = await readCall(services, id);
  return { call, offer: call.offer, transfer: call.transfer, payment: await readPayment(services.db, id) };
}

function sellerRailOf({ networks }: Services, payment: PaymentRow): SellerRail {
  return railOf(networks.get(payment.network).sellerRails, payment);
}

/** Runs `work` if the call is still as it was read: unsigned, on the same rail, and with the same offer. */
function whileUnsigned<Result>(
  { db }: Services,
  { payment: { id, via }, call }: Reading,
  work: (tx: Transaction, locked: Locked<PaymentRow>, mayHold: boolean) => Promise<Result>,
): Promise<Result | undefined> {
  return db.transaction(async (tx) => {
    const [same, locked] = await Promise.all([
      tx.first<Pick<CallRow, 'may_hold'>>(sql`
        select may_hold from paid_calls
        where id = ${id} and transfer is null and answered_at is null and (renewal is null) = ${call.renewal === null}
        for no key update`),
      lockSpend(tx, id, readPayment),
    ]);
    const { state, via: now } = locked.spend;
    return same && state === 'reserved' && now === via ? work(tx, locked, same.may_hold) : undefined;
  });
}

/** Moves a call that its rail has passed on to the next one. */
async function changeRail(services: Services, tx: Transaction, locked: Locked<PaymentRow>): Promise<unknown> {
  const { spend: row } = locked;
  const rails = services.networks.get(row.network).sellerRails;
  const rail = rails.slice(rails.indexOf(railOf(rails, row)) + 1).find((one) => one.accepts(locked));
  if (!rail) throw new OutOfStep(`No further rail accepts ${row.id}`);
  const failure = await claimFees(tx, feeClaimOf(row, rail));
  if (failure) return failSpend(services, tx, locked, failure);
  const draft = draftOf<PaymentRow>(locked.wallet);
  stage(draft, { row, spend: onRail(draft, row, rail) });
  return writeDraft(services, tx, draft);
}

/** Does what must come before signing. Returns the outcome if the payment has ended. */
export async function preparePurchase(
  services: Services,
  id: string,
  signal: AbortSignal,
): Promise<Readiness | PaymentOutcome> {
  for (;;) {
    const purchase = await readPurchase(services, id);
    const { payment, call } = purchase;
    if (payment.state !== 'reserved') return outcomeOf(payment);
    if (needsRenewal(payment, call)) return 'stale';
    if (call.transfer || call.answered_at) return 'ready';
    const rail = sellerRailOf(services, payment);
    if (rail.open && !call.may_hold) {
      // This and a renewal exclude each other on the call's row. What either leaves is then read anew.
      await services.db.run(
        sql`update paid_calls set may_hold = renewal->'failure' is null where id = ${id}`,
      );
      continue;
    }
    const refused = await rail.open?.(purchase, sendingOf(services, payment, readPayment, signal));
    if (refused) return outcomeOf(await bookOutcome(services, id, readPayment, refused));
    const readiness = (await rail.prepare?.(purchase, signal)) ?? 'ready';
    if (readiness === 'ready' || readiness === 'wait') return readiness;
    await whileUnsigned(services, purchase, (tx, locked) =>
      readiness === 'pass'
        ? changeRail(services, tx, locked)
        : failSpend(services, tx, locked, readiness.failure),
    );
  }
}

/** The last look. What has moved already comes back when the rail reports the call's end. */
async function keep(
  services: Services,
  tx: Transaction,
  locked: Locked<PaymentRow>,
  signed: Instrument | Refused,
  mayHold: boolean,
): Promise<boolean> {
  const { spend, wallet } = locked;
  if (wallet.ahead_reason && !mayHold) throw waitForReconcile(wallet.ahead_reason);
  let result: Awaited<ReturnType<Instrument['store']>>;
  if (signed.status === 'refused') result = signed;
  else result = wallet.frozen ? { status: 'refused', failure: FROZEN_FIRST } : await signed.store(tx, wallet);

  if (typeof result === 'object') {
    const renewal = { withheld: result.failure };
    if (mayHold)
      tx.write(sql`update paid_calls set answered_at = now(), renewal = ${renewal} where id = ${spend.id}`);
    else await failSpend(services, tx, locked, result.failure);
  } else if (result && signed.status === 'signed') {
    tx.write(
      sql`update paid_calls set transfer = ${services.vault.seal(signed.transfer)}, may_hold = true where id = ${spend.id}`,
    );
    if (!mayHold) announceSigned(services, tx, [spend]);
  }
  if (spend.call?.source) services.changes.publish(tx, spend.id);
  return result !== false;
}

/** Signs the call's one instrument and stores it, unless it needs none any more. Undefined if it must be prepared again. */
export async function signPurchase(services: Services, id: string): Promise<Reading | undefined> {
  const purchase = await readPurchase(services, id);
  const { payment, call } = purchase;
  if (payment.state !== 'reserved' || call.transfer || (call.answered_at && call.may_hold)) return purchase;
  const signed = !needsRenewal(payment, call) && (await sellerRailOf(services, payment).sign(purchase));
  const isSettled =
    signed &&
    (await whileUnsigned(services, purchase, (tx, locked, mayHold) =>
      keep(services, tx, locked, signed, mayHold),
    ));
  return isSettled ? readPurchase(services, id) : undefined;
}

/** Nothing is signed on an old offer, which only a caller can renew. If none comes in time, the payment is cancelled. */
async function awaitCaller(services: Services, purchase: Reading): Promise<Issuing | undefined> {
  const { payment, call } = purchase;
  const { approval_timeout_seconds } = await rulesOfWallet(services.db, payment.wallet_id);
  const seconds = payment.approval ? approval_timeout_seconds : CALLER_PATIENCE_SECONDS;
  const callerBy = payment.changed_at.getTime() + seconds * 1000;
  const message = `Nobody repeated the call within ${seconds} seconds. Nothing moved.`;
  const failure = call.renewal?.failure ?? (clock.now() >= callerBy && { code: 'cancelled', message });
  await whileUnsigned(services, purchase, async (tx, locked) =>
    failure ? failSpend(services, tx, locked, failure) : services.changes.publish(tx, payment.id),
  );
  return failure ? undefined : { callerBy };
}

/** Prepares and signs a call that its caller sends. Returns the outcome if the payment has ended. */
export async function issueCredential(
  services: Services,
  id: string,
  signal: AbortSignal,
): Promise<Issuing | PaymentOutcome> {
  for (;;) {
    const readiness = await preparePurchase(services, id, signal);
    if (readiness === 'ready') return (await signPurchase(services, id)) ? 'signed' : 'wait';
    if (readiness !== 'stale') return readiness;
    const purchase = await readPurchase(services, id);
    const waiting = needsRenewal(purchase.payment, purchase.call) && (await awaitCaller(services, purchase));
    if (waiting) return waiting;
  }
}

export function bookPurchase(services: Services, id: string, settlement: Settlement): Promise<PaymentRow> {
  return services.db.transaction(async (tx) => {
    const { call, outcome, ...locked } = await lockCall(tx, id);
    const { spend } = locked;
    if (spend.state !== 'reserved') return spend;
    const ending = { outcome, withheld: call.renewal?.withheld };
    return (await bookSettlements(services, tx, locked, [{ spend, settlement, ending }])).rows[0] ?? spend;
  });
}

/** A receipt says where to look, and proves nothing. */
export async function followReceipt(
  services: Services,
  purchase: Reading,
  { headers }: Pick<SellerResponse, 'headers'>,
): Promise<unknown> {
  const rail = sellerRailOf(services, purchase.payment);
  if (!rail.checkReceipt) return undefined;
  const { id } = purchase.payment;
  const named = receiptFor(purchase.call.offer, headers);
  const settlement = named && (await rail.checkReceipt(purchase, named));
  if (settlement) return bookPurchase(services, id, settlement);
  return services.db.transaction(async (tx) => {
    tx.write(sql`update paid_calls set is_receipt_void = true where id = ${id}`);
    services.changes.publish(tx, id);
  });
}

function storeAnswer(services: Services, id: string, answer: Answer): Promise<void> {
  return outlastOutage(services.db, (isLate) =>
    services.db.transaction(async (tx) => {
      await saveAnswer(services, tx, id, answer);
      // Another try of this step may have ended the call without the reply.
      if (isLate) await updateOutcome(services, tx, id);
    }),
  );
}

/**
 * Signs, makes the paid request, and stores whatever comes of it, a second 402 included. Signing here keeps an
 * instrument from expiring in a queue. A worker that is told to stop finishes this first. If one dies, another sends the
 * same instrument.
 */
export async function callSeller(
  services: Services,
  { paymentId: id, isSecond }: CallInput,
): Promise<SellerAnswer> {
  const purchase = await signPurchase(services, id);
  if (!purchase) return { statusCode: null, isUnsigned: true };
  const { payment, call } = purchase;
  if (call.transfer && !call.answered_at && payment.state === 'reserved') {
    const rail = sellerRailOf(services, payment);
    const [credential, request] = await Promise.all([
      credentialFor(call.offer, call.transfer),
      readRequest(services, id),
    ]);
    const wasVisible = isSecond || (rail.isVisible?.(purchase).catch(() => false) ?? true);
    const paid = { payment, request, credential, isRepeatable: call.offer.isRepeatable ?? false };
    const stored = await makePaidRequest(services, paid, async (answer) => {
      if (answer.status === 402 && !(await wasVisible)) return 'early';
      await storeAnswer(services, id, answer);
      return answer.response && { headers: answer.response.headers };
    });
    if (stored === 'early') return { statusCode: 402, isEarly: true };
    if (stored) await followReceipt(services, purchase, stored);
  }
  return { statusCode: (await readPayment(services.db, id)).call?.status_code ?? null };
}

export async function isPurchaseVisible(services: Services, purchase: Purchase): Promise<boolean> {
  return sellerRailOf(services, purchase.payment).isVisible?.(purchase) ?? true;
}

/** Undefined while the seller may still collect. */
export async function confirmPurchase(
  services: Services,
  id: string,
  round: number,
  signal: AbortSignal,
): Promise<PaymentOutcome | undefined> {
  const payment = await readPayment(services.db, id);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  const { offer, transfer } = await readCall(services, id);
  const settlement = await sellerRailOf(services, payment).status(
    { payment, offer, transfer },
    round,
    signal,
  );
  return settlement && outcomeOf(await bookPurchase(services, id, settlement));
}
