import type { Failure } from '../../contracts/schemas/fields.js';
import type { Authorization } from '../../networks/evm.js';
import type { Transaction } from '../../platform/db/database.js';
import { findAuthorization, storeAuthorization } from '../authorizations/store.js';
import { baseKeyOf } from '../orgs/keys.js';
import type { Services } from '../services.js';
import { FROZEN_FIRST } from '../spending/obstacles.js';
import type { LockedSpend } from '../spending/store.js';
import { waitForReconcile } from '../wallets/ahead.js';
import { baseOf, requireBookedFunds } from '../wallets/base-accounts.js';
import { payeeFailure } from '../wallets/payee.js';
import { readWallet } from '../wallets/store.js';
import type { PaymentRow } from './store.js';
import { announce, failLocked } from './transitions.js';

const NONCE_TAKEN: Failure = {
  code: 'offer_changed',
  message: 'The seller gave a challenge that another payment has answered already. Nothing moved.',
};

export interface Signed {
  authorization: Authorization;
  /** Why it must not leave after all. */
  objection: Failure | undefined;
}

/** Signs for a reserved payment. The authorization must go nowhere until `keepAuthorization` has stored it. */
export async function authorizePayment(
  services: Services,
  { org_id, wallet_id, payee, amount }: PaymentRow,
  { nonce, validBefore }: { nonce: string; validBefore(now: bigint): bigint },
): Promise<Signed> {
  const base = baseOf(services);
  const [now, fitness, secret] = await Promise.all([
    base.now(),
    base.readPayee(payee, true),
    baseKeyOf(services, org_id, wallet_id),
    readWallet(services.db, wallet_id).then((wallet) => requireBookedFunds(services, wallet, amount)),
  ]);
  const authorization = await base.authorize(secret, {
    payee,
    amount,
    nonce,
    validAfter: 0n,
    validBefore: validBefore(now),
  });
  return { authorization, objection: payeeFailure(fitness) };
}

/** The last look, under the lock of a spend that is still reserved. Answers whether this authorization is now the payment's. */
export async function keepAuthorization(
  services: Services,
  tx: Transaction,
  locked: LockedSpend,
  payment: PaymentRow,
  { authorization, objection }: Signed,
): Promise<boolean> {
  const { id, org_id: orgId, call } = payment;
  if (await findAuthorization(tx, id)) return false;
  if (locked.wallet.ahead_reason) throw waitForReconcile(locked.wallet.ahead_reason);
  const failure = objection ?? (locked.wallet.frozen ? FROZEN_FIRST : undefined);
  if (failure || !(await storeAuthorization(tx, { id, orgId, isRelayed: !call }, authorization))) {
    await failLocked(services, tx, locked, failure ?? NONCE_TAKEN);
    return false;
  }
  announce(services, tx, [{ row: { ...payment, ...locked.spend }, event: 'payment.pending' }]);
  return true;
}
