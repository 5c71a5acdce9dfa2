import { nonceOf } from '../../networks/evm.js';
import { carry, EXPIRED, RELAYED_SECONDS } from '../authorizations/carry.js';
import { findAuthorization } from '../authorizations/store.js';
import type { Services } from '../services.js';
import { lockSpend } from '../spending/store.js';
import { baseOf } from '../wallets/base-accounts.js';
import { chargeOnBase } from './base-booking.js';
import { authorizePayment, keepAuthorization } from './base-sign.js';
import { type PaymentRow, readPayment } from './store.js';
import { transition } from './transitions.js';

/** A payment gets one authorization, so none is signed while the relayer could only watch it expire. */
async function sign(services: Services, payment: PaymentRow): Promise<void> {
  await baseOf(services).relayer.requireGas();
  const signed = await authorizePayment(services, payment, {
    nonce: nonceOf(payment.id),
    validBefore: (now) => now + RELAYED_SECONDS,
  });
  await services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, payment.id);
    if (locked.spend.state === 'reserved') await keepAuthorization(services, tx, locked, payment, signed);
  });
}

/** Pays a reserved direct payment on Base, and books what became of it. */
export async function settleOnBase(
  services: Services,
  payment: PaymentRow,
  signal: AbortSignal,
): Promise<PaymentRow> {
  const { db, chain } = services;
  const { id } = payment;
  const stored =
    (await findAuthorization(db, id)) ??
    (await sign(services, payment).then(() => findAuthorization(db, id)));
  if (!stored) return readPayment(db, id);
  const landed = await carry(baseOf(services), stored, signal);
  const now = await chain.nowOrEstimate();
  return db.transaction(async (tx) => {
    const locked = await lockSpend(tx, id);
    if (locked.spend.state !== 'reserved') return readPayment(tx, id);
    const { spend, events: consequences } = await chargeOnBase(services, tx, locked, { landed, now });
    const changes = landed
      ? ({
          status: 'settled',
          signature: landed.signature,
          slot: BigInt(landed.slot),
          settled_at: new Date(),
        } as const)
      : ({ status: 'failed', failure: EXPIRED } as const);
    return transition(services, tx, spend, { changes, event: `payment.${changes.status}`, consequences });
  });
}
