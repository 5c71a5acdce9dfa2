import { ComputeBudgetProgram, Message } from '@solana/web3.js';
import bs58 from 'bs58';
import type { DeployRequest } from './request.js';
import type { Step } from './steps.js';

const LAMPORTS_PER_SIGNATURE = 5000;
const MICRO_LAMPORTS = 1_000_000;

export interface SignedStep {
  signature: string;
  bytes: Buffer;
}

export function feeOf({ payer, priorityFee }: DeployRequest, { instructions, computeUnits }: Step): number {
  const signing = instructions.flatMap(({ keys }) => keys).filter(({ isSigner }) => isSigner);
  const signers = new Set([payer.address, ...signing.map(({ pubkey }) => pubkey.toBase58())]);
  return signers.size * LAMPORTS_PER_SIGNATURE + Math.ceil((computeUnits * priorityFee) / MICRO_LAMPORTS);
}

export function signStep(request: DeployRequest, step: Step, recentBlockhash: string): SignedStep {
  const message = Message.compile({
    payerKey: request.payer.publicKey,
    recentBlockhash,
    instructions: [
      ComputeBudgetProgram.setComputeUnitLimit({ units: step.computeUnits }),
      ComputeBudgetProgram.setComputeUnitPrice({ microLamports: request.priorityFee }),
      ...step.instructions,
    ],
  });
  const serialized = message.serialize();
  const signers = [request.payer, request.authority, request.programKey];
  const signatures = message.accountKeys.slice(0, message.header.numRequiredSignatures).map((address) => {
    const signer = signers.find((candidate) => candidate?.publicKey.equals(address));
    if (!signer) throw new Error(`The transaction needs a signature of ${address.toBase58()}`);
    return signer.sign(serialized);
  });
  return {
    signature: bs58.encode(signatures[0] ?? []),
    bytes: Buffer.concat([Buffer.of(signatures.length), ...signatures, serialized]),
  };
}
