import { ComputeBudgetProgram, type Connection, Message, type TransactionInstruction } from '@solana/web3.js';
import bs58 from 'bs58';
import type { Program } from '../program/index.js';
import type { AnySigner, Signer } from '../signer.js';
import { createBid, type FeeLimits } from './priority-fee.js';
import type { ChainReader, Lifetime } from './reader.js';

export type Sign = (
  instructions: TransactionInstruction[],
  signers: AnySigner[],
  drops: number,
) => Promise<Lifetime>;

interface Parts {
  connection: Connection;
  reader: ChainReader;
  program: Program;
  feePayer: Signer;
  priorityFees: FeeLimits;
}

/** Signs with a recent blockhash, a compute limit that fits the instructions, and a priority fee that rises with `drops`. */
export function createSign({ connection, reader, program, feePayer, priorityFees }: Parts): Sign {
  const bid = createBid(connection, feePayer.publicKey, priorityFees);

  return async (instructions, signers, drops) => {
    const [{ blockhash, lastValidBlockHeight, slot }, microLamports] = await Promise.all([
      reader.blockhash(),
      bid(drops),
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
    const signing = message.accountKeys
      .slice(0, message.header.numRequiredSignatures)
      .map(async (address) => {
        const signer = [feePayer, ...signers].find(({ publicKey }) => publicKey.equals(address));
        if (!signer) throw new Error(`The transaction needs a signature of ${address.toBase58()}`);
        return signer.sign(serialized);
      });
    const signatures = await Promise.all(signing);
    return {
      bytes: Buffer.concat([Buffer.of(signatures.length), ...signatures, serialized]),
      signature: bs58.encode(signatures[0] ?? []),
      signedSlot: slot,
      lastValidBlockHeight,
    };
  };
}
