import { PublicKey } from '@solana/web3.js';
import type { PaymentOutcome } from '../../contracts/workflows/payment.js';
import { readPayee } from '../../networks/solana/payee.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
} from '../../networks/solana/program/index.js';
import { failureOf, type Unwritten, type WrittenEntry, writeEntry } from '../ledger/records.js';
import type { Services } from '../services.js';
import { charge } from '../spending/book.js';
import { lockSpend } from '../spending/store.js';
import { type PaymentRow, readPayment } from './store.js';
import { failPayment, markSigned, outcomeOf, transition } from './transitions.js';

/** Each takes a minute or so to expire. After this many, the agent is better served by hearing that it failed. */
export const MAX_DROPS = 5;

async function sendSettlement(
  services: Services,
  payment: PaymentRow,
  signal: AbortSignal,
): Promise<WrittenEntry | Unwritten> {
  const { program, feePayer } = services.chain;
  const owner = new PublicKey(payment.payee);
  const payeeTokenAccount = associatedTokenAddress(owner, program.usdcMint);

  function send(name: string, createsAccount: boolean): Promise<WrittenEntry | Unwritten> {
    const creation = createsAccount
      ? [createTokenAccountInstruction({ payer: feePayer.publicKey, owner, mint: program.usdcMint })]
      : [];
    return writeEntry(services, payment, {
      name,
      instructions: (terms) => [...creation, program.settlePayment({ ...terms, payeeTokenAccount })],
      onSigned: (tx, signature) => markSigned(services, tx, payment, signature),
      maxDrops: MAX_DROPS,
      signal,
    });
  }

  const result = await send('settle', !(await readPayee(services.chain, payment.payee)).hasTokenAccount);
  // The payee may have closed its token account since it was seen.
  return result.status === 'refused' && result.reason === 'InvalidAccount'
    ? send('settle-creating', true)
    : result;
}

function bookSettlement(services: Services, paymentId: string, written: WrittenEntry): Promise<PaymentRow> {
  const { entry, account, address, signature, slot } = written;
  if (entry.kind !== 'record') throw new Error(`${paymentId} has a ${entry.kind} where its record should be`);
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, paymentId);
    if (locked.spend.state !== 'reserved') return readPayment(tx, paymentId);
    const { spend, events } = await charge(
      tx,
      locked,
      { amount: entry.amountUsdc, at: entry.settledAt, account },
      address,
    );
    return transition(services, tx, spend, {
      changes: { status: 'settled', signature, slot: BigInt(slot), settled_at: new Date() },
      event: 'payment.settled',
      consequences: events,
    });
  });
}

/** Pays a reserved payment, and books what the chain says became of it. */
export async function settlePayment(
  services: Services,
  paymentId: string,
  signal: AbortSignal,
): Promise<PaymentOutcome> {
  const payment = await readPayment(services.db, paymentId);
  if (payment.state !== 'reserved') return outcomeOf(payment);
  const result = await sendSettlement(services, payment, signal);
  const ended =
    result.status === 'written'
      ? await bookSettlement(services, paymentId, result)
      : await failPayment(services, paymentId, failureOf(result));
  return outcomeOf(ended);
}
