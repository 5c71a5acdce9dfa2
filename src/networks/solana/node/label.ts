// A funding or a withdrawal names itself on the chain. That tells two equal ones under one blockhash apart, and lets a
// restored database recognise it.

import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import { isTransferId } from '../../../contracts/ids.js';
import { callsIn } from '../program/decode.js';
import { idl, MEMO_PROGRAM_ID, memoInstruction, TOKEN_PROGRAM_ID } from '../program/index.js';

const KEY_BYTES = 32;
/** Source, mint, destination and authority. */
const TRANSFER_ACCOUNTS = 4;
const WITHDRAWALS = idl.instructions.filter(({ name }) => name === 'withdraw' || name === 'withdraw_to');

/**
 * The id is the memo. An exchange reads a transaction's memos as one, so beside a memo for the recipient it is instead
 * the bytes of a further account of the withdrawal, which the program ignores.
 */
export function labelled(
  transfer: TransactionInstruction,
  id: string,
  memo?: string | null,
): TransactionInstruction[] {
  if (!memo) return [transfer, memoInstruction(id)];
  const pubkey = new PublicKey(Buffer.from(id.padEnd(KEY_BYTES)));
  transfer.keys.push({ pubkey, isSigner: false, isWritable: false });
  return [memoInstruction(memo), transfer];
}

function textOf(key: PublicKey | undefined): string | undefined {
  return key?.toBuffer().toString('latin1').trimEnd();
}

export function labelIn(message: Parameters<typeof callsIn>[0], programId: PublicKey): string | undefined {
  for (const { name, accounts } of callsIn(message, programId)) {
    const withdrawal = WITHDRAWALS.find((instruction) => instruction.name === name);
    const further = withdrawal && accounts[withdrawal.accounts.length];
    if (further) return textOf(further);
  }
  for (const { accounts } of callsIn(message, TOKEN_PROGRAM_ID)) {
    const label = textOf(accounts[TRANSFER_ACCOUNTS]);
    if (label && isTransferId(label)) return label;
  }
  const [memo] = callsIn(message, MEMO_PROGRAM_ID);
  return memo && Buffer.from(memo.data).toString();
}
