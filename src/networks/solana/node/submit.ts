import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, SendTransactionError } from '@solana/web3.js';
import { Unavailable } from '../../../platform/errors.js';
import type { Push } from '../push/push.js';
import type { ChainReader, Landing, Lifetime } from './reader.js';

/** Waking on a shared tick puts every waiting transaction into one status call, so at most four go out a second. */
const TICK_MS = 250;
/** A transaction that is not in by its second send is in no hurry, and is looked for at every other tick. */
const SLOW_TICK_MS = 2 * TICK_MS;
const RESEND_MS = 2000;
const RESEND_AFTER_FAILURE_MS = 400;

/** How the runtime and the system program say that the fee payer cannot cover a fee or rent. */
export const OUT_OF_SOL =
  /insufficient ?funds ?for ?(fee|rent)|no record of a prior credit|insufficient lamports/i;

/** A program can log any text, such as a buyer's memo, but only behind this prefix. */
export function saysOutOfSol(logs: string[]): boolean {
  return logs.some((line) => !line.startsWith('Program log: ') && OUT_OF_SOL.test(line));
}

/** Whether an error, as JSON, is number 1, by which the token and system programs say that a source holds too little. */
export function isShortOfFunds(reason: string): boolean {
  return reason.includes('"Custom":1}');
}

export class OutOfSol extends Unavailable {
  constructor() {
    super('The fee payer is out of SOL: refill the account in PURSER_FEE_PAYER, and work goes on by itself');
  }
}

/** `dropped`: a node took the transaction and it expired. `lapsed`: it expired without being seen taken. */
export type Submission = Landing | 'dropped' | 'lapsed';

/** Returns whether a node has the transaction now. */
async function send(connection: Connection, bytes: Buffer, skipPreflight = false): Promise<boolean> {
  try {
    await connection.sendRawTransaction(bytes, { skipPreflight, preflightCommitment: 'confirmed' });
    return true;
  } catch (error) {
    if (error instanceof Unavailable) return false;
    if (!(error instanceof SendTransactionError)) throw error;
    const { message, logs = [] } = error.transactionError;
    if (/already been processed/i.test(message)) return true;
    if (saysOutOfSol([message, ...logs])) throw new OutOfSol();
    if (skipPreflight || !/simulation failed/i.test(message) || /blockhash not found/i.test(message))
      return false;
    // A failed simulation proves nothing: the node may lag, or an earlier copy may still land. For the price
    // of a fee the chain itself says no, at once and for good.
    return send(connection, bytes, true);
  }
}

/**
 * Sends the same bytes until they land or are proven expired. `wasSent` says that someone may have sent them
 * before, so that the chain is asked first. It sets `wasTaken` once a node has them. `signal` ends only a pause, so
 * every call gets as far as one send.
 */
export async function submit(
  { connection, reader, push }: { connection: Connection; reader: ChainReader; push?: Push | undefined },
  transaction: Lifetime & { wasTaken?: boolean },
  { wasSent, signal }: { wasSent: boolean; signal: AbortSignal },
): Promise<Submission> {
  for (let sends = 0; ; sends += 1) {
    const fate = sends === 0 && !wasSent ? 'open' : await reader.fate(transaction);
    if (fate === 'expired') return transaction.wasTaken ? 'dropped' : 'lapsed';
    if (fate !== 'open') return fate;

    const isListening = push?.isListening();
    const isTaken = await send(connection, transaction.bytes);
    transaction.wasTaken ||= isTaken;
    if (isListening && isTaken && !(await push?.hear(transaction.signature, RESEND_MS, signal))) continue;
    const tick = sends === 0 ? TICK_MS : SLOW_TICK_MS;
    const sendAgainAt = performance.now() + (isTaken ? RESEND_MS : RESEND_AFTER_FAILURE_MS);
    do {
      const landing = await reader.landing(transaction.signature);
      if (landing) return landing;
      await sleep(tick - (Date.now() % tick), undefined, { signal });
    } while (performance.now() < sendAgainAt);
  }
}
