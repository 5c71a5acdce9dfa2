// The transactions of a deployment. Each one either does no harm when it lands twice, or cannot.
import { PublicKey, SystemProgram, type TransactionInstruction } from '@solana/web3.js';
import { BUFFER_HEADER_BYTES, LOADER_ID, PROGRAM_ACCOUNT_BYTES } from '../program/loader.js';
import {
  closeBuffer,
  deployFromBuffer,
  extendProgram,
  initializeBuffer,
  type LoaderKeys,
  upgradeFromBuffer,
  writeBuffer,
} from './instructions.js';

const MAX_SEED_LENGTH = 32;
/** What fits a transaction beside two signatures and the two compute budget instructions. */
const WRITE_BYTES = 864;
/** The loader takes 2,370 units for an instruction, and the system and budget programs 150. */
const WRITE_UNITS = 3_000;
const OTHER_UNITS = 20_000;

export interface Step {
  kind: 'reclaim' | 'open' | 'write' | 'deploy' | 'upgrade';
  instructions: TransactionInstruction[];
  computeUnits: number;
}

function bufferSeed(programId: PublicKey): string {
  return programId.toBase58().slice(0, MAX_SEED_LENGTH);
}

/** Derived, so that a later run finds what an interrupted one wrote without any file to remember it by. */
export function bufferAddress(payer: PublicKey, programId: PublicKey): Promise<PublicKey> {
  return PublicKey.createWithSeed(payer, bufferSeed(programId), LOADER_ID);
}

/** Accounts are funded and then allocated, since `createAccount` fails once anyone has sent the address a lamport. */
function fund(payer: PublicKey, address: PublicKey, lamports: number): TransactionInstruction {
  return SystemProgram.transfer({ fromPubkey: payer, toPubkey: address, lamports });
}

export function reclaimStep(keys: LoaderKeys): Step {
  return { kind: 'reclaim', instructions: [closeBuffer(keys)], computeUnits: OTHER_UNITS };
}

/** The extension goes with the buffer's creation, which works once, so that a repeat cannot pay for it again. */
export function openStep(
  keys: LoaderKeys,
  { codeBytes, lamports, extension }: { codeBytes: number; lamports: number; extension: number },
): Step {
  const instructions = [
    fund(keys.payer, keys.buffer, lamports),
    SystemProgram.allocate({
      accountPubkey: keys.buffer,
      basePubkey: keys.payer,
      seed: bufferSeed(keys.programId),
      space: BUFFER_HEADER_BYTES + codeBytes,
      programId: LOADER_ID,
    }),
    initializeBuffer(keys),
  ];
  if (extension > 0) instructions.push(extendProgram(keys, extension));
  return { kind: 'open', instructions, computeUnits: OTHER_UNITS };
}

/** One for each part of the code that the buffer does not hold yet. */
export function writeSteps(keys: LoaderKeys, code: Buffer, written: Buffer): Step[] {
  const steps: Step[] = [];
  for (let offset = 0; offset < code.length; offset += WRITE_BYTES) {
    const part = code.subarray(offset, offset + WRITE_BYTES);
    if (part.equals(written.subarray(offset, offset + WRITE_BYTES))) continue;
    steps.push({ kind: 'write', instructions: [writeBuffer(keys, offset, part)], computeUnits: WRITE_UNITS });
  }
  return steps;
}

export function deployStep(
  keys: LoaderKeys,
  { codeBytes, lamports }: { codeBytes: number; lamports: number },
): Step {
  const instructions = [
    fund(keys.payer, keys.programId, lamports),
    SystemProgram.allocate({ accountPubkey: keys.programId, space: PROGRAM_ACCOUNT_BYTES }),
    SystemProgram.assign({ accountPubkey: keys.programId, programId: LOADER_ID }),
    deployFromBuffer(keys, codeBytes),
  ];
  return { kind: 'deploy', instructions, computeUnits: OTHER_UNITS };
}

export function upgradeStep(keys: LoaderKeys): Step {
  return { kind: 'upgrade', instructions: [upgradeFromBuffer(keys)], computeUnits: OTHER_UNITS };
}
