import type { Failure } from '../../contracts/schemas/fields.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import type { Offer } from '../../protocols/buying.js';
import type { PaymentRow } from '../payments/store.js';
import type { Services } from '../services.js';
import { type LockedSpend, lockSpend } from '../spending/store.js';
import type { CallRow } from './store.js';

/** Nothing checks the payees when the seller collects, so before the signing is the last moment to. */
export async function unfitPayee({ network }: Services, { legs }: Offer): Promise<Failure | undefined> {
  const payees = await Promise.all(
    legs.map(async ({ to }) => ({ to, ...(await network.readPayee(to, true)) })),
  );
  const unfit = payees.find(({ problem }) => problem);
  return (
    unfit && {
      code: 'invalid_payee',
      message: `The seller's payee ${unfit.to} ${unfit.problem}. Nothing moved.`,
    }
  );
}

export interface Standing {
  payment: PaymentRow;
  call: CallRow;
}

/** Runs `work` if the call is still as it was read: unsigned, on the same way, and with the same offer. */
export function whileUnsigned<Result>(
  { db }: Services,
  { payment: { id, via }, call }: Standing,
  work: (tx: Transaction, locked: LockedSpend) => Promise<Result>,
): Promise<Result | undefined> {
  return db.transaction(async (tx) => {
    const [isSame, locked] = await Promise.all([
      tx.first(sql`
        select from paid_calls where id = ${id} and transfer is null and (renewal is null) = ${call.renewal === null}
        for no key update`),
      lockSpend(tx, id),
    ]);
    return isSame && locked.spend.state === 'reserved' && locked.spend.via === via
      ? work(tx, locked)
      : undefined;
  });
}
