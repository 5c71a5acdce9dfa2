import { Message, type PublicKey, type TransactionInstruction, VersionedTransaction } from '@solana/web3.js';

/** A transaction for someone else to sign, in the legacy form, which multisigs import. */
export function unsignedTransaction(
  payerKey: PublicKey,
  instructions: TransactionInstruction[],
  recentBlockhash: string,
): VersionedTransaction {
  return new VersionedTransaction(Message.compile({ payerKey, instructions, recentBlockhash }));
}
