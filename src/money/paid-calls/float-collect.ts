// A call from the float ends when its transfer is found on the chain, or is proven to have expired.

import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import type { Landed } from '../../networks/network.js';
import { glanceAt } from '../../networks/solana/history.js';
import { noteMove } from '../deposits/float-history.js';
import { scanFloat } from '../deposits/float-scan.js';
import { dropClaim } from '../fees/budget.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import { outcomeOf } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { chargeEntry } from '../spending/book.js';
import { queueNote } from '../spending/entry-queue.js';
import { saveSpend } from '../spending/store.js';
import { saveChanged } from '../wallets/store.js';
import { endCall, feeOfCall, feeOfUnpaidCall, whileReserved } from './end.js';
import { type CallRow, readCall } from './store.js';

const SIGNATURE = /^[1-9A-HJ-NP-Za-km-z]{64,88}$/;

/** Without a landing, given or noted, the call is booked as unpaid. */
async function book(
  services: Services,
  paymentId: string,
  call: CallRow,
  { now, found }: { now: number; found?: Landed },
): Promise<PaymentRow> {
  const feeIfUnpaid = found || call.landing ? 0n : await feeOfUnpaidCall(services.network, call);
  return whileReserved(services, paymentId, async (tx, locked, payment, current) => {
    const { amount, session_id } = locked.spend;
    const landed = found ?? current.landing ?? undefined;
    const cost = landed ? amount : 0n;
    const { wallet, events } = chargeEntry(locked, cost, now);
    const saved = saveChanged(tx, locked.wallet, {
      ...wallet,
      float_balance: wallet.float_balance - cost,
      float_signed: wallet.float_signed - amount,
    });
    const spend = saveSpend(tx, locked.spend, {
      state: landed ? 'charged' : 'refunded',
      charged_at: BigInt(now),
    });
    if (landed) noteMove(tx, wallet.id, { ...landed, change: -amount });
    dropClaim(tx, paymentId);
    const entry = landed
      ? ({ outcome: 'settled', money: 'reported' } as const)
      : ({ outcome: 'refunded' } as const);
    queueNote(services, tx, saved, { paymentId, ...entry });
    if (session_id) events.push(...(await bookSession(tx, session_id, { reserved: -amount, spent: cost })));
    const fee = landed ? feeOfCall(services.network, call) : feeIfUnpaid;
    return endCall(services, tx, { ...payment, ...spend }, { ...current, landed, fee, consequences: events });
  });
}

/** Books the call if the transaction bears the signature of its transfer. Answers whether it does. */
export async function bookIfInFloat(
  services: Services,
  paymentId: string,
  call: CallRow,
  named: string,
): Promise<boolean> {
  if (!SIGNATURE.test(named)) return false;
  const [found, now] = await Promise.all([glanceAt(services.chain, named), services.chain.now()]);
  if (!found?.signatures.includes(call.spender_signature ?? '')) return false;
  await book(services, paymentId, call, { now, found: { signature: found.signature, slot: found.slot } });
  return true;
}

/** Answers nothing while the seller may still collect. */
export async function endFloatCall(
  services: Services,
  paymentId: string,
): Promise<PaymentOutcome | undefined> {
  const payment = await readPayment(services.db, paymentId);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  // The height is read first: a scan that explains the float up to that slot has missed nothing.
  const finalized = await services.chain.finalized();
  const explainedSlot = await scanFloat(services, payment.wallet_id);
  const call = await readCall(services, paymentId);
  const hasExpired = call.last_valid_block_height !== null && finalized.height > call.last_valid_block_height;
  if (!call.landing && !(hasExpired && explainedSlot >= finalized.slot)) return undefined;
  return outcomeOf(await book(services, paymentId, call, { now: await services.chain.now() }));
}
