import { PublicKey } from '@solana/web3.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { withRetries } from '../../networks/solana/connection.js';
import { signedTransfer } from '../../networks/solana/purchase.js';
import { sql } from '../../platform/db/database.js';
import { OutOfStep } from '../../platform/errors.js';
import { failureOf, MAX_DROPS } from '../chain-failures.js';
import { writeEntry } from '../ledger/records.js';
import { ownerOf } from '../orgs/keys.js';
import { readPayment } from '../payments/store.js';
import { failPayment, markSigned, outcomeOf } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { FROZEN_FIRST } from '../spending/obstacles.js';
import { readSpend } from '../spending/store.js';
import { readWallet } from '../wallets/store.js';
import { unfitPayee } from './last-look.js';
import { type CallRow, readCall, withhold } from './store.js';

/** Moves the amount into a hold that the organisation's key may spend. Answers the outcome if that fails. */
export async function openHold(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome | undefined> {
  const { db, chain } = services;
  // This and a renewal exclude each other on the call's row. The payment is read after it, with its final amount.
  const { renewal, opened_slot } = await db.one<Pick<CallRow, 'renewal' | 'opened_slot'>>(sql`
    update paid_calls set may_hold = renewal->'failure' is null where id = ${paymentId} returning renewal, opened_slot`);
  if (renewal?.failure) return outcomeOf(await failPayment(services, paymentId, renewal.failure));
  const payment = await readPayment(db, paymentId);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  if (opened_slot !== null) return undefined;

  const payee = new PublicKey(payment.payee);
  const opened = await writeEntry(services, payment, {
    name: 'hold',
    locksFunds: true,
    instructions: (terms) => [chain.program.openHold({ ...terms, spender: terms.owner, payee })],
    onSigned: (tx, signature) => markSigned(services, tx, payment, signature),
    maxDrops: MAX_DROPS,
    signal,
  });
  if (opened.status !== 'written')
    return outcomeOf(await failPayment(services, paymentId, failureOf(opened)));

  // The record that replaces the hold does not say when the budget was charged.
  const { entry, slot } = opened;
  await db.run(sql`
    update paid_calls set opened_slot = ${slot}, opened_at = ${entry.kind === 'record' ? entry.settledAt : entry.openedAt}
    where id = ${paymentId} and opened_at is null`);
  return undefined;
}

/**
 * Signs the one transfer out of the hold and stores it. Answers false while the seller could not see the hold
 * yet: an MPP seller tries the transfer on the finalized state, so hold and blockhash must both be that old.
 */
export async function signTransfer(services: Services, paymentId: string): Promise<boolean> {
  const { db, chain, vault } = services;
  const [spend, call] = await Promise.all([readSpend(db, paymentId), readCall(services, paymentId)]);
  if (call.transfer || call.answered_at || spend.state !== 'reserved') return true;
  if (!spend.vault_address || call.opened_slot === null) throw new OutOfStep(`${paymentId} has no hold`);

  const commitment = call.offer.protocol === 'mpp' ? 'finalized' : 'confirmed';
  const { context, value } = await withRetries(() =>
    chain.connection.getLatestBlockhashAndContext(commitment),
  );
  if (context.slot < call.opened_slot) return false;
  const unfit = await unfitPayee(services, call.offer);
  const objection = unfit ?? ((await readWallet(db, spend.wallet_id)).frozen ? FROZEN_FIRST : undefined);
  if (objection) {
    await withhold(db, paymentId, objection);
    return true;
  }
  const { transfer } = await signedTransfer(chain, call.offer, {
    vault: new PublicKey(spend.vault_address),
    spender: await ownerOf(services, spend.org_id),
    blockhash: value.blockhash,
  });
  await db.run(sql`
    update paid_calls set transfer = ${vault.seal(transfer)}, last_valid_block_height = ${value.lastValidBlockHeight}
    where id = ${paymentId} and transfer is null and answered_at is null`);
  return true;
}

export async function isHoldFinal(services: Services, paymentId: string): Promise<boolean> {
  return services.chain.isFinal(Number((await readCall(services, paymentId)).opened_slot));
}
