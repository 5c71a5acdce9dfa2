import { greatest } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { NewEvent } from '../../events/log/emit.js';
import type { Landed } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { noteFate } from '../authorizations/store.js';
import { dropClaim } from '../fees/budget.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { chargeEntry } from '../spending/book.js';
import { queueNote } from '../spending/entry-queue.js';
import { lockSpend, type SpendRow, type SpendUnderPolicy, saveSpend } from '../spending/store.js';
import { calendarAfter } from '../wallets/calendar.js';
import { saveChanged, saveWallet } from '../wallets/store.js';
import { readPayment } from './store.js';
import { transition } from './transitions.js';

const REVERSED: Failure = {
  code: 'reversed',
  message: 'A reorg on Base undid it, and its authorization has expired. The amount is back in the wallet.',
};

/** Books a reserved spend whose authorization was paid, or without `landed` never can be. Its entry waits for `safe`. */
export async function chargeOnBase(
  services: Services,
  tx: Transaction,
  locked: SpendUnderPolicy,
  { landed, now }: { landed: Landed | undefined; now: number },
): Promise<{ spend: SpendRow; events: NewEvent[] }> {
  const { id, amount, session_id } = locked.spend;
  const cost = landed ? amount : 0n;
  const { wallet, events } = chargeEntry(locked, cost, now);
  const saved = saveChanged(tx, locked.wallet, { ...wallet, base_unsafe: wallet.base_unsafe + cost });
  const spend = saveSpend(tx, locked.spend, {
    state: landed ? 'charged' : 'refunded',
    charged_at: BigInt(now),
  });
  noteFate(services, tx, id, landed);
  dropClaim(tx, id);
  if (!landed) queueNote(services, tx, saved, { paymentId: id, outcome: 'refunded' });
  if (session_id) events.push(...(await bookSession(tx, session_id, { reserved: -amount, spent: cost })));
  return { spend, events };
}

export async function finishPaymentOnBase(
  services: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  const [{ wallet: before, spend }, { call }] = await Promise.all([lockSpend(tx, id), readPayment(tx, id)]);
  const { amount, session_id } = spend;
  const base_unsafe = before.base_unsafe - amount;
  if (landed) {
    tx.write(
      sql`update payments set signature = ${landed.signature}, slot = ${landed.slot} where id = ${id}`,
    );
    queueNote(services, tx, saveWallet(tx, before, { base_unsafe }), {
      paymentId: id,
      outcome: 'settled',
      money: 'reported',
    });
    return;
  }
  const unappended = greatest(0n, before.unappended - amount);
  const wallet = saveWallet(tx, before, {
    ...calendarAfter(before, -amount, Number(spend.charged_at)),
    base_unsafe,
    unappended,
    base_balance: before.base_balance + amount,
  });
  queueNote(services, tx, wallet, { paymentId: id, outcome: 'refunded' });
  if (session_id) await bookSession(tx, session_id, { reserved: 0n, spent: -amount });
  const unpaid = call && { call: { ...call, outcome: 'unpaid' as const } };
  await transition(services, tx, saveSpend(tx, spend, { state: 'refunded' }), {
    changes: {
      status: 'failed',
      failure: REVERSED,
      signature: null,
      slot: null,
      settled_at: null,
      ...unpaid,
    },
    event: 'payment.reversed',
  });
}
