// A paid call from the float: the seller gets one transfer out of it, and the call ends when that is found on the chain,
// or is proven to have expired.

import { PublicKey } from '@solana/web3.js';
import { greatest } from '../../../contracts/amount.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { Unavailable } from '../../../platform/errors.js';
import { waitForReconcile } from '../../../store/out-of-sync.js';
import { ageOf } from '../../../store/restores.js';
import type { PaymentRow } from '../../../store/spends.js';
import { readWallet } from '../../../store/wallets.js';
import {
  FROZEN_FIRST,
  type Landed,
  type Purchase,
  type Refused,
  type SellerRail,
  type Settlement,
} from '../../rail.js';
import { advanceUntil } from '../ledger/advance.js';
import { floatOf, signable } from '../ledger/float-levels.js';
import { findLedger, type LedgerRow, spenderOf } from '../ledger/store.js';
import { glanceAt } from '../node/history.js';
import type { Solana } from '../solana.js';
import { callMemo } from '../tags.js';
import { compareWithChain, isChainQuiet, waitForQuiet } from '../wallets/compare.js';
import { hasFloat, noteMove } from '../watcher/float-history.js';
import { scanFloat } from '../watcher/float-scan.js';
import { feeOfCall, readCallState, unfitPayee } from './calls.js';
import { needsNoRecord } from './direct.js';
import { signedTransfer, unitsHint } from './purchase-transfer.js';

const SIGNATURE = /^[1-9A-HJ-NP-Za-km-z]{64,88}$/;

/** A transfer leaves no record that would refuse a second one, so a call that a backup may have forgotten needs a scan. */
async function requireCurrentBooks(solana: Solana, payment: PaymentRow): Promise<void> {
  const age = await ageOf(solana, payment);
  if (age === 'fresh') return;
  if (age === 'restored' && !(await isChainQuiet(solana))) throw waitForQuiet();
  const { slot } = await solana.chain.finalized();
  const isExplained =
    !hasFloat(await readWallet(solana.db, payment.wallet_id)) ||
    (await scanFloat(solana, payment.wallet_id)) >= slot;
  const reason = await compareWithChain(solana, payment);
  if (reason) throw waitForReconcile(reason);
  if (!isExplained)
    throw new Unavailable(`${payment.id} waits until its float's history explains its balance`);
}

/** Facilitators look for the float's account in the finalized state, and an MPP seller tries the transfer there. */
async function canSellerSee(
  { chain }: Solana,
  { payment, offer }: Purchase,
  free: bigint,
  ledger: LedgerRow,
): Promise<boolean> {
  if (!(await chain.isFinal(Number(ledger.opened_slot)))) return false;
  return (
    offer.protocol !== 'mpp' ||
    free - ledger.young_amount >= payment.amount ||
    chain.isFinal(Number(ledger.young_slot))
  );
}

async function prepare(
  solana: Solana,
  purchase: Purchase,
  signal: AbortSignal,
): Promise<'ready' | 'wait' | 'pass' | Refused> {
  const { db } = solana;
  const { wallet_id: id, amount } = purchase.payment;
  await requireCurrentBooks(solana, purchase.payment);
  for (;;) {
    const [wallet, ledger, free] = await Promise.all([
      readWallet(db, id),
      findLedger(db, id),
      signable(db, id),
    ]);
    if (wallet.ahead_reason) throw waitForReconcile(wallet.ahead_reason);
    if (wallet.frozen) return { status: 'refused', failure: FROZEN_FIRST };
    if (ledger && hasFloat(wallet) && free >= amount)
      return (await canSellerSee(solana, purchase, free, ledger)) ? 'ready' : 'wait';
    if (
      !(await advanceUntil(
        solana,
        wallet,
        async (now) => now.frozen || (await signable(db, id)) >= amount,
        signal,
      ))
    )
      return 'pass';
    signal.throwIfAborted();
  }
}

async function sign(solana: Solana, { payment, offer }: Purchase): ReturnType<SellerRail['sign']> {
  const { db, chain } = solana;
  await requireCurrentBooks(solana, payment);
  const [wallet, free] = await Promise.all([
    readWallet(db, payment.wallet_id),
    signable(db, payment.wallet_id),
  ]);
  if (!hasFloat(wallet)) return undefined;
  const [{ blockhash, lastValidBlockHeight }, unfit, held, spender] = await Promise.all([
    offer.protocol === 'mpp' ? chain.finalBlockhash() : chain.blockhash(),
    unfitPayee(chain, offer),
    chain.balanceOf(wallet.float_account),
    spenderOf(solana, wallet),
  ]);
  if (held < free && held < (await signable(db, wallet.id))) await scanFloat(solana, wallet.id);
  if (unfit) return unfit;
  const source = {
    vault: new PublicKey(wallet.float_account),
    isShared: true,
    spender,
    blockhash,
    nonce: callMemo(payment.id),
  };
  const { transfer, spenderSignature } = await signedTransfer(chain, offer, source);

  async function store(tx: Transaction): Promise<boolean> {
    if ((await signable(tx, payment.wallet_id)) < payment.amount) return false;
    // False if another call already has this signature.
    return (
      (await tx.run(sql`
      update paid_calls set spender_signature = ${spenderSignature}, last_valid_block_height = ${lastValidBlockHeight}
      where id = ${payment.id} and not exists (select from paid_calls where spender_signature = ${spenderSignature})`)) >
      0
    );
  }
  return { status: 'signed', transfer, store };
}

async function settlementOf(
  { chain }: Solana,
  purchase: Purchase,
  landed: Landed | undefined,
): Promise<Settlement> {
  const { wallet_id, amount } = purchase.payment;
  const [at, bookItsFee] = await Promise.all([chain.now(), feeOfCall(chain, purchase, landed !== undefined)]);
  return {
    status: 'settled',
    paid: landed ? amount : 0n,
    landed,
    at,
    isFinal: true,
    hint: landed ? undefined : unitsHint(purchase),
    store(tx) {
      if (landed) noteMove(tx, wallet_id, { ...landed, change: -amount });
      return bookItsFee(tx);
    },
  };
}

export function floatRail(solana: Solana): SellerRail {
  const { db, chain } = solana;
  return {
    via: 'float',
    pocket: 'float',
    sequenced: 'never',
    accepts(locked) {
      const { balance, reserved } = floatOf(locked.wallet);
      return (
        needsNoRecord(locked) &&
        reserved + locked.spend.amount <= greatest(locked.wallet.float_limit, balance)
      );
    },
    prepare: (purchase, signal) => prepare(solana, purchase, signal),
    sign: (purchase) => sign(solana, purchase),
    async checkReceipt(purchase, named) {
      if (!SIGNATURE.test(named)) return undefined;
      const [found, { spender_signature }] = await Promise.all([
        glanceAt(chain, named),
        readCallState(db, purchase.payment.id),
      ]);
      if (!found?.signatures.includes(spender_signature ?? '')) return undefined;
      return settlementOf(solana, purchase, { signature: found.signature, slot: found.slot });
    },
    status: (purchase) =>
      chain.connection.asOne(async () => {
        // The height is read first: a scan that explains the float up to that slot has missed nothing.
        const finalized = await chain.finalized();
        const explainedSlot = await scanFloat(solana, purchase.payment.wallet_id);
        const { landing, last_valid_block_height } = await readCallState(db, purchase.payment.id);
        const hasExpired = last_valid_block_height !== null && finalized.height > last_valid_block_height;
        return landing || (hasExpired && explainedSlot >= finalized.slot)
          ? settlementOf(solana, purchase, landing ?? undefined)
          : undefined;
      }),
  };
}
