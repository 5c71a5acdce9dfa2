// The upgradeable loader's instructions, in the bincode of `solana-loader-v3-interface`.
import {
  type AccountMeta,
  type PublicKey,
  SYSVAR_CLOCK_PUBKEY,
  SYSVAR_RENT_PUBKEY,
  SystemProgram,
  TransactionInstruction,
} from '@solana/web3.js';
import { u64Bytes } from '../program/integers.js';
import { LOADER_ID, programDataAddress } from '../program/loader.js';

const TAGS = { initializeBuffer: 0, write: 1, deploy: 2, upgrade: 3, close: 5, extend: 6 };

export interface LoaderKeys {
  payer: PublicKey;
  authority: PublicKey;
  programId: PublicKey;
  buffer: PublicKey;
}

const readOnly = (pubkey: PublicKey): AccountMeta => ({ pubkey, isSigner: false, isWritable: false });
const writable = (pubkey: PublicKey): AccountMeta => ({ pubkey, isSigner: false, isWritable: true });
const signing = (meta: AccountMeta): AccountMeta => ({ ...meta, isSigner: true });

function u32Bytes(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function instruction(
  name: keyof typeof TAGS,
  keys: AccountMeta[],
  args: Uint8Array[] = [],
): TransactionInstruction {
  const data = Buffer.concat([u32Bytes(TAGS[name]), ...args]);
  return new TransactionInstruction({ programId: LOADER_ID, keys, data });
}

export function initializeBuffer({ buffer, authority }: LoaderKeys): TransactionInstruction {
  return instruction('initializeBuffer', [writable(buffer), readOnly(authority)]);
}

export function writeBuffer(
  { buffer, authority }: LoaderKeys,
  offset: number,
  bytes: Buffer,
): TransactionInstruction {
  const args = [u32Bytes(offset), u64Bytes(BigInt(bytes.length)), bytes];
  return instruction('write', [writable(buffer), signing(readOnly(authority))], args);
}

/** Returns the buffer's SOL to the payer. */
export function closeBuffer({ buffer, payer, authority }: LoaderKeys): TransactionInstruction {
  return instruction('close', [writable(buffer), writable(payer), signing(readOnly(authority))]);
}

/** Returns the buffer's SOL to the payer, and then takes the rent for `codeBytes` from it. */
export function deployFromBuffer(keys: LoaderKeys, codeBytes: number): TransactionInstruction {
  const accounts = [
    signing(writable(keys.payer)),
    writable(programDataAddress(keys.programId)),
    writable(keys.programId),
    writable(keys.buffer),
    readOnly(SYSVAR_RENT_PUBKEY),
    readOnly(SYSVAR_CLOCK_PUBKEY),
    readOnly(SystemProgram.programId),
    signing(readOnly(keys.authority)),
  ];
  return instruction('deploy', accounts, [u64Bytes(BigInt(codeBytes))]);
}

/** Returns the buffer's SOL to the payer. Refused in the slot of an extension or of another upgrade. */
export function upgradeFromBuffer(keys: LoaderKeys): TransactionInstruction {
  return instruction('upgrade', [
    writable(programDataAddress(keys.programId)),
    writable(keys.programId),
    writable(keys.buffer),
    writable(keys.payer),
    readOnly(SYSVAR_RENT_PUBKEY),
    readOnly(SYSVAR_CLOCK_PUBKEY),
    signing(readOnly(keys.authority)),
  ]);
}

export function extendProgram({ programId, payer }: LoaderKeys, bytes: number): TransactionInstruction {
  const accounts = [
    writable(programDataAddress(programId)),
    writable(programId),
    readOnly(SystemProgram.programId),
    signing(writable(payer)),
  ];
  return instruction('extend', accounts, [u32Bytes(bytes)]);
}
