import { PublicKey } from '@solana/web3.js';
import type { FloatStep } from '../../contracts/workflows/paid-call.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { signedTransfer } from '../../networks/solana/purchase.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { Unavailable } from '../../platform/errors.js';
import { type Floating, hasFloat } from '../deposits/float-history.js';
import { scanFloat } from '../deposits/float-scan.js';
import { claimFees } from '../fees/budget.js';
import { advanceUntil } from '../ledger/advance.js';
import { findLedger, type LedgerRow, spenderOf } from '../ledger/store.js';
import { type PaymentRow, readPayment } from '../payments/store.js';
import { announce, failLocked, outcomeOf } from '../payments/transitions.js';
import { requireQuietChain, standingOf } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { lookAhead } from '../spending/current-books.js';
import { FROZEN_FIRST } from '../spending/obstacles.js';
import { type LockedSpend, saveSpend } from '../spending/store.js';
import { feeClaimOf, takeSequence } from '../spending/ways.js';
import { waitForReconcile } from '../wallets/ahead.js';
import { signable } from '../wallets/float-levels.js';
import { readWallet, saveWallet, type WalletRow } from '../wallets/store.js';
import { type Standing, unfitPayee, whileUnsigned } from './last-look.js';
import { needsRenewal } from './renew.js';
import { readCall } from './store.js';

async function turnToHold(services: Services, tx: Transaction, locked: LockedSpend): Promise<unknown> {
  const { wallet, spend } = locked;
  const failure = await claimFees(tx, feeClaimOf(spend, 'hold'));
  if (failure) return failLocked(services, tx, locked, failure);
  const { sequence } = takeSequence(tx, locked, { float_reserved: wallet.float_reserved - spend.amount });
  return saveSpend(tx, spend, { via: 'hold', sequence });
}

/** A transfer leaves no record that would refuse a second one, so a call that a backup may have forgotten needs a scan. */
async function requireCurrentBooks(services: Services, payment: PaymentRow): Promise<void> {
  const standing = await standingOf(services, payment.asked_at);
  if (standing === 'fresh') return;
  if (standing === 'restored') await requireQuietChain(services);
  const { slot } = await services.chain.finalized();
  const isExplained =
    !hasFloat(await readWallet(services.db, payment.wallet_id)) ||
    (await scanFloat(services, payment.wallet_id)) >= slot;
  const ahead = await lookAhead(services, payment);
  if (ahead) throw waitForReconcile(ahead);
  if (!isExplained)
    throw new Unavailable(`${payment.id} waits until its float's history explains its balance`);
}

/** Facilitators look for the float's account in the finalized state, and an MPP seller tries the transfer there. */
async function canSellerSee(
  { chain }: Services,
  { payment, call }: Standing,
  wallet: WalletRow,
  ledger: LedgerRow,
): Promise<boolean> {
  if (!(await chain.isFinal(Number(ledger.opened_slot)))) return false;
  if (call.offer.protocol !== 'mpp' || signable(wallet) - ledger.young_amount >= payment.amount) return true;
  return chain.isFinal(Number(ledger.young_slot));
}

/** Answers whether the transfer is stored. Two calls alike must not share one, so an equal of another's is not. */
async function signAndStore(
  services: Services,
  standing: Standing,
  wallet: Floating,
): Promise<boolean | undefined> {
  const { chain, network, vault } = services;
  const { payment, call } = standing;
  const [{ blockhash, lastValidBlockHeight }, unfit, held, spender] = await Promise.all([
    call.offer.protocol === 'mpp' ? chain.finalBlockhash() : chain.blockhash(),
    unfitPayee(services, call.offer),
    network.balanceOf(wallet.float_account),
    spenderOf(services, wallet),
  ]);
  if (held < signable(wallet) && held < signable(await readWallet(services.db, wallet.id)))
    await scanFloat(services, wallet.id);
  const source = { vault: new PublicKey(wallet.float_account), isShared: true, spender, blockhash };
  const { transfer, spenderSignature } = await signedTransfer(chain, call.offer, source);

  return whileUnsigned(services, standing, async (tx, locked) => {
    const { ahead_reason, frozen, float_signed } = locked.wallet;
    if (ahead_reason) throw waitForReconcile(ahead_reason);
    const objection = unfit ?? (frozen ? FROZEN_FIRST : undefined);
    if (objection) await failLocked(services, tx, locked, objection);
    if (objection || signable(locked.wallet) < locked.spend.amount) return false;
    const isStored = await tx.run(sql`
      update paid_calls set transfer = ${vault.seal(transfer)}, spender_signature = ${spenderSignature},
        last_valid_block_height = ${lastValidBlockHeight}, may_hold = true
      where id = ${payment.id} and not exists (select from paid_calls where spender_signature = ${spenderSignature})`);
    if (!isStored) return false;
    saveWallet(tx, locked.wallet, { float_signed: float_signed + locked.spend.amount });
    // The transaction's id is its fee payer's signature, which a sponsor has yet to make.
    announce(services, tx, [{ row: { ...payment, ...locked.spend }, event: 'payment.pending' }]);
    return true;
  });
}

/** Signs a call's one transfer out of the float and stores it, or says what must happen first. */
export async function signFromFloat(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<FloatStep | PaymentOutcome> {
  const { db } = services;
  for (;;) {
    signal.throwIfAborted();
    const [payment, call] = await Promise.all([readPayment(db, paymentId), readCall(services, paymentId)]);
    if (payment.state !== 'reserved') return outcomeOf(payment);
    if (payment.via === 'hold') return 'uncovered';
    if (call.transfer) return 'signed';
    if (needsRenewal(payment, call)) return 'stale';
    await requireCurrentBooks(services, payment);

    const standing = { payment, call };
    const [wallet, ledger] = await Promise.all([
      readWallet(db, payment.wallet_id),
      findLedger(db, payment.wallet_id),
    ]);
    const isCovered = (now: WalletRow): boolean => signable(now) >= payment.amount;
    if (wallet.frozen) {
      await whileUnsigned(services, standing, (tx, locked) => failLocked(services, tx, locked, FROZEN_FIRST));
    } else if (!ledger || !hasFloat(wallet) || !isCovered(wallet)) {
      if (!(await advanceUntil(services, wallet, (now) => now.frozen || isCovered(now), signal)))
        await whileUnsigned(services, standing, (tx, locked) => turnToHold(services, tx, locked));
    } else {
      if (!(await canSellerSee(services, standing, wallet, ledger))) return 'young';
      if (await signAndStore(services, standing, wallet)) return 'signed';
    }
  }
}
