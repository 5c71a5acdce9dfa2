// The two rails of a direct payment: a batch of the wallet's ledger, or a transaction with a record of its own.

import { PublicKey } from '@solana/web3.js';
import { type Locked, type PaymentRow, readSpend } from '../../../store/spends.js';
import type { DirectRail, Rail, Sending, Settlement } from '../../rail.js';
import { advanceLedger } from '../ledger/advance.js';
import { takesEntry } from '../ledger/entries.js';
import { associatedTokenAddress, createTokenAccountInstruction, memoInstruction } from '../program/index.js';
import type { Solana } from '../solana.js';
import { MAX_DROPS, refusedAs, type Unwritten } from './failures.js';
import { recordedSettlement, type WrittenEntry, writeRecord } from './records.js';

/** A batch adds up the payments to one payee, so a transfer with a memo needs a transaction of its own. */
export function needsNoRecord({ spend, wallet, policy }: Locked): boolean {
  return takesEntry(wallet, spend) && !spend.chain_memo && spend.amount < policy.high_value_threshold;
}

export function batchRail(solana: Solana): Rail & DirectRail {
  return {
    via: 'batch',
    pocket: 'available',
    sequenced: 'never',
    isBatched: true,
    accepts: needsNoRecord,
    async submit({ id, wallet_id }, { signal }) {
      for (let isFirst = true; ; isFirst = false) {
        const { settled, wasIdle } = await advanceLedger(solana, wallet_id, signal);
        if (settled.has(id)) return { status: 'reported' };
        // On a busy ledger the first advance was planned before this payment came.
        if ((!isFirst || wasIdle) && (await readSpend(solana.db, id)).state !== 'reserved')
          return { status: 'reported' };
      }
    },
  };
}

export function settlementOfRecord(written: WrittenEntry): Settlement {
  const { entry } = written;
  if (entry.kind !== 'record')
    throw new Error(`${entry.reference} has a ${entry.kind} where its record should be`);
  return {
    ...recordedSettlement(written, { paid: entry.amountUsdc, at: entry.settledAt }),
    payee: entry.payee.toBase58(),
  };
}

/** Pays the payee and writes the record, in one instruction of the program. */
async function sendSettlement(
  solana: Solana,
  payment: PaymentRow,
  { lastLook, signal }: Sending,
): Promise<WrittenEntry | Unwritten> {
  const { chain } = solana;
  const { program, feePayer } = chain;
  const owner = new PublicKey(payment.payee);
  const payeeTokenAccount = associatedTokenAddress(owner, program.usdcMint);
  const checksPayee = await chain.supports('settle_payment_to');
  const settle: typeof program.settlePaymentTo = checksPayee
    ? program.settlePaymentTo
    : program.settlePayment;
  const memo = payment.chain_memo ? [memoInstruction(payment.chain_memo)] : [];

  function send(name: string, createsAccount: boolean): Promise<WrittenEntry | Unwritten> {
    const creation = createsAccount
      ? [createTokenAccountInstruction({ payer: feePayer.publicKey, owner, mint: program.usdcMint })]
      : [];
    return writeRecord(solana, payment, {
      name,
      instructions: (terms) => [...creation, ...memo, settle({ ...terms, payeeTokenAccount, payee: owner })],
      lastLook,
      maxDrops: MAX_DROPS,
      signal,
    });
  }

  // The older instruction pays whoever owns the account. Creating it first fails if that is not the payee.
  const result = await send('settle', !checksPayee || !(await chain.readPayee(payment.payee)).canReceive);
  // So that the next payment to it is refused without a fee.
  if (result.status === 'refused') await chain.readPayee(payment.payee, true);
  // The payee may have closed its token account since it was seen.
  return result.status === 'refused' && result.reason === 'InvalidAccount'
    ? send('settle-creating', true)
    : result;
}

export function recordRail(solana: Solana): Rail & DirectRail {
  return {
    via: null,
    pocket: 'available',
    sequenced: 'at_check',
    accepts: () => true,
    async submit(payment, sending) {
      const result = await sendSettlement(solana, payment, sending);
      return result.status === 'written' ? settlementOfRecord(result) : refusedAs(result);
    },
  };
}
