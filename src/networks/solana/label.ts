// A funding or a withdrawal names itself on the chain. That tells two equal ones under one blockhash apart, and lets a
// restored database recognise it.

import { type Message, type MessageV0, PublicKey, type TransactionInstruction } from '@solana/web3.js';
import { isTransferId } from '../../contracts/ids.js';
import { idl, MEMO_PROGRAM_ID, memoInstruction, TOKEN_PROGRAM_ID } from './program/index.js';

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

export function labelIn(
  {
    staticAccountKeys: keys,
    compiledInstructions,
  }: Pick<Message | MessageV0, 'staticAccountKeys' | 'compiledInstructions'>,
  programId: PublicKey,
): string | undefined {
  const callsTo = (program: PublicKey): typeof compiledInstructions =>
    compiledInstructions.filter(({ programIdIndex }) => keys[programIdIndex]?.equals(program));
  for (const { data, accountKeyIndexes } of callsTo(programId)) {
    const withdrawal = WITHDRAWALS.find(({ discriminator }) =>
      discriminator.every((byte, index) => byte === data[index]),
    );
    const further = withdrawal && keys[accountKeyIndexes[withdrawal.accounts.length] ?? -1];
    if (further) return textOf(further);
  }
  for (const { accountKeyIndexes } of callsTo(TOKEN_PROGRAM_ID)) {
    const label = textOf(keys[accountKeyIndexes[TRANSFER_ACCOUNTS] ?? -1]);
    if (label && isTransferId(label)) return label;
  }
  const [memo] = callsTo(MEMO_PROGRAM_ID);
  return memo && Buffer.from(memo.data).toString();
}
