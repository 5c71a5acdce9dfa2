// A paid call on Base: the seller gets an authorization, and submits it.

import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { nonceOf } from '../../networks/evm.js';
import type { Landed } from '../../networks/network.js';
import { sql } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { toWire } from '../../protocols/authorization.js';
import { findAuthorization } from '../authorizations/store.js';
import { chargeOnBase } from '../payments/base-booking.js';
import { authorizePayment, keepAuthorization, type Signed } from '../payments/base-sign.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import { outcomeOf } from '../payments/transitions.js';
import { standingOf } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { waitForOperator } from '../wallets/ahead.js';
import { baseOf } from '../wallets/base-accounts.js';
import { endCall, whileReserved } from './end.js';
import { type Standing, whileUnsigned } from './last-look.js';
import { needsRenewal } from './renew.js';
import { readCall } from './store.js';

/** What mppx's own client gives a challenge that names no end. */
const DEFAULT_SECONDS = 300n;
const HASH = /^0x[0-9a-f]{64}$/i;

async function sign(services: Services, { payment, call }: Standing): Promise<Signed> {
  const wanted = call.offer.authorization;
  if (!wanted) throw new OutOfStep(`${payment.id} has no offer on Base`);
  if ('seconds' in wanted)
    return authorizePayment(services, payment, {
      nonce: nonceOf(payment.id),
      validBefore: (now) => now + BigInt(wanted.seconds),
    });
  // Under a new challenge's nonce the token would not know a forgotten authorization for the same payment.
  if ((await standingOf(services, payment.asked_at)) === 'restored') throw waitForOperator(payment.id);
  const { nonce, validBefore } = wanted;
  return authorizePayment(services, payment, {
    nonce,
    validBefore: (now) => (validBefore === null ? now + DEFAULT_SECONDS : BigInt(validBefore)),
  });
}

/** Signs a call's one authorization and stores it, unless the seller must first be asked for its price again. */
export async function signOnBase(
  services: Services,
  paymentId: string,
): Promise<'signed' | 'stale' | PaymentOutcome> {
  for (;;) {
    const [payment, call] = await Promise.all([
      readPayment(services.db, paymentId),
      readCall(services, paymentId),
    ]);
    if (payment.state !== 'reserved') return outcomeOf(payment);
    if (call.transfer) return 'signed';
    if (needsRenewal(payment, call)) return 'stale';

    const signed = await sign(services, { payment, call });
    const isKept = await whileUnsigned(services, { payment, call }, async (tx, locked) => {
      if (!(await keepAuthorization(services, tx, locked, payment, signed))) return false;
      const transfer = services.vault.seal(JSON.stringify(toWire(signed.authorization)));
      tx.write(sql`update paid_calls set transfer = ${transfer}, may_hold = true where id = ${paymentId}`);
      return true;
    });
    if (isKept) return 'signed';
  }
}

async function book(services: Services, paymentId: string, landed: Landed | undefined): Promise<PaymentRow> {
  const now = await services.chain.nowOrEstimate();
  return whileReserved(services, paymentId, async (tx, locked, payment, call) => {
    const { spend, events } = await chargeOnBase(services, tx, locked, { landed, now });
    return endCall(
      services,
      tx,
      { ...payment, ...spend },
      { ...call, landed, fee: 0n, consequences: events },
    );
  });
}

/** Books the call if the transaction has paid its authorization. Answers whether it has. */
export async function bookIfOnBase(services: Services, paymentId: string, named: string): Promise<boolean> {
  const stored = HASH.test(named) ? await findAuthorization(services.db, paymentId) : undefined;
  const landed =
    stored &&
    (await baseOf(services)
      .paidIn(stored, named)
      .catch(() => undefined));
  if (landed) await book(services, paymentId, landed);
  return landed !== undefined;
}

/** Answers nothing while the seller may still collect. */
export async function endBaseCall(
  services: Services,
  paymentId: string,
): Promise<PaymentOutcome | undefined> {
  const payment = await readPayment(services.db, paymentId);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  const stored = await findAuthorization(services.db, paymentId);
  if (!stored) throw new OutOfStep(`${paymentId} has no authorization`);
  const fate = await baseOf(services).fateOf(stored, stored.fromBlock);
  if (fate.status === 'open') return undefined;
  return outcomeOf(await book(services, paymentId, fate.status === 'paid' ? fate : undefined));
}
