import { ComputeBudgetProgram, type Connection, Message, type TransactionInstruction } from '@solana/web3.js';
import bs58 from 'bs58';
import { cached } from '../../platform/cached.js';
import type { Program } from './program/index.js';
import type { ChainReader, Lifetime } from './reader.js';
import type { Signer } from './signer.js';

const FEE_REUSE_MS = 10_000;
const FEE_PERCENTILE = 0.75;

export interface SignedTransaction extends Lifetime {
  bytes: Buffer;
}

export type Sign = (instructions: TransactionInstruction[], signers: Signer[]) => Promise<SignedTransaction>;

interface Parts {
  connection: Connection;
  reader: ChainReader;
  program: Program;
  feePayer: Signer;
  /** Micro-lamports for a compute unit. */
  maxPriorityFee: number;
}

/** Signs with a recent blockhash, a compute limit that fits the instructions, and a capped priority fee. */
export function createSign({ connection, reader, program, feePayer, maxPriorityFee }: Parts): Sign {
  // A node that cannot say what others pay must not stop payments: the cap is a safe guess.
  const priorityFee = cached(FEE_REUSE_MS, () =>
    connection.getRecentPrioritizationFees({ lockedWritableAccounts: [feePayer.publicKey] }).then(
      (recent) => {
        const fees = recent.map(({ prioritizationFee }) => prioritizationFee).sort((a, b) => a - b);
        return Math.min(Math.max(fees[Math.floor(fees.length * FEE_PERCENTILE)] ?? 0, 1), maxPriorityFee);
      },
      () => maxPriorityFee,
    ),
  );

  return async (instructions, signers) => {
    const [{ blockhash, lastValidBlockHeight, slot }, microLamports] = await Promise.all([
      reader.blockhash(),
      priorityFee(),
    ]);
    const message = Message.compile({
      payerKey: feePayer.publicKey,
      recentBlockhash: blockhash,
      instructions: [
        ComputeBudgetProgram.setComputeUnitLimit({ units: program.computeUnitLimit(instructions) }),
        ComputeBudgetProgram.setComputeUnitPrice({ microLamports }),
        ...instructions,
      ],
    });
    const serialized = message.serialize();
    const signatures = message.accountKeys.slice(0, message.header.numRequiredSignatures).map((address) => {
      const signer = [feePayer, ...signers].find(({ publicKey }) => publicKey.equals(address));
      if (!signer) throw new Error(`The transaction needs a signature of ${address.toBase58()}`);
      return signer.sign(serialized);
    });
    return {
      bytes: Buffer.concat([Buffer.of(signatures.length), ...signatures, serialized]),
      signature: bs58.encode(signatures[0] ?? []),
      signedSlot: slot,
      lastValidBlockHeight,
    };
  };
}
