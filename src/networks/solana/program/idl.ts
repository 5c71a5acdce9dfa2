import { readFileSync } from 'node:fs';
import anchor, { type Idl } from '@coral-xyz/anchor';
import { PublicKey } from '@solana/web3.js';
import { packagePath } from '../../../platform/package-path.js';

export const idl: Idl = JSON.parse(readFileSync(packagePath('programs', 'purser', 'idl.json'), 'utf8'));

export const coder = new anchor.BorshCoder(idl);

/** The IDL's entry for the instruction whose discriminator begins `data`. */
export function instructionFor(data: Uint8Array): Idl['instructions'][number] | undefined {
  return idl.instructions.find(({ discriminator }) =>
    discriminator.every((byte, index) => byte === data[index]),
  );
}

export const DEFAULT_PROGRAM_ID = new PublicKey(idl.address);

/** The compiled program that ships with the package. */
export const PROGRAM_ARTIFACT_PATH = packagePath('programs', 'purser', 'purser.so');
