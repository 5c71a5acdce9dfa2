import type { NewEvent } from '../../events/log/emit.js';
import { bookFee } from '../../networks/fees.js';
import type { Landed, Network } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import { transition } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { lockSpend, type SpendUnderPolicy } from '../spending/store.js';
import type { CallRow } from './store.js';

const NOT_COLLECTED = {
  code: 'not_collected',
  message: 'The seller did not collect the payment in time, and the amount is back in the wallet.',
};

type LockedCall = Pick<CallRow, 'has_content' | 'renewal' | 'landing'>;

interface CallEnding extends Pick<CallRow, 'has_content' | 'renewal'> {
  landed: Landed | undefined;
  fee: bigint;
  consequences: NewEvent[];
}

/** What a call's transfer has cost our fee payer once it has landed, in lamports. */
export function feeOfCall(
  network: Network,
  { transfer, offer }: Pick<CallRow, 'transfer' | 'offer'>,
): bigint {
  return transfer && offer.sponsor === null ? network.feeOf(Buffer.from(transfer, 'base64')) : 0n;
}

/** The same for a call that ends unpaid. A seller can send its transfer so that it fails, which costs the fee too. */
export async function feeOfUnpaidCall(
  network: Network,
  call: Pick<CallRow, 'transfer' | 'offer'>,
): Promise<bigint> {
  const fee = feeOfCall(network, call);
  return fee > 0n && (await network.hasFailed(Buffer.from(call.transfer ?? '', 'base64'))) ? fee : 0n;
}

/** Locks a call, its spend and its wallet in the order that every ending takes, and runs `end` unless the call has ended. */
export function whileReserved(
  { db }: Services,
  id: string,
  end: (
    tx: Transaction,
    locked: SpendUnderPolicy,
    payment: PaymentRow,
    call: LockedCall,
  ) => Promise<PaymentRow>,
): Promise<PaymentRow> {
  return db.transaction(async (tx) => {
    const [call, locked, payment] = await Promise.all([
      tx.one<LockedCall>(
        sql`select has_content, renewal, landing from paid_calls where id = ${id} for no key update`,
      ),
      lockSpend(tx, id),
      readPayment(tx, id),
    ]);
    return locked.spend.state === 'reserved' ? end(tx, locked, payment, call) : payment;
  });
}

/** Lets a paid call follow its spend, which `tx` has just charged or refunded. */
export async function endCall(
  services: Services,
  tx: Transaction,
  payment: PaymentRow,
  { has_content, renewal, landed, fee, consequences }: CallEnding,
): Promise<PaymentRow> {
  if (fee > 0n) await bookFee(tx, { orgId: payment.org_id, subject: payment.id, lamports: fee });
  const landing = { signature: landed?.signature ?? null, slot: landed ? BigInt(landed.slot) : null };
  const status_code = payment.call?.status_code ?? null;
  if (payment.state === 'refunded') {
    const failure = renewal?.withheld ?? NOT_COLLECTED;
    return transition(services, tx, payment, {
      changes: { ...landing, status: 'failed', failure, call: { outcome: 'unpaid', status_code } },
      event: 'payment.failed',
      consequences,
    });
  }
  const outcome = has_content ? 'delivered' : 'paid_no_content';
  return transition(services, tx, payment, {
    changes: { ...landing, status: 'settled', settled_at: new Date(), call: { outcome, status_code } },
    event: 'payment.settled',
    consequences,
  });
}
