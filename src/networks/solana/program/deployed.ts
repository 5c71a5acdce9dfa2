import type { AccountInfo, PublicKey } from '@solana/web3.js';
import { cached } from '../../../platform/cached.js';
import type { InstructionName } from './encode.js';
import { decodeProgramData, isUpgradeableProgram, programDataAddress, type StoredCode } from './loader.js';
import { revisionOf, revisionThatAdded, SHIPPED_REVISION } from './revisions.js';

const REREAD_MS = 10_000;

export type ReadAccount = (address: PublicKey) => Promise<AccountInfo<Buffer> | null>;

export interface DeployedProgram extends StoredCode {
  /** Null if the program is not Purser's. */
  revision: number | null;
}

/** Null if nothing can run at the address: there is no program, or it has been closed. */
export async function readDeployed(
  account: ReadAccount,
  programId: PublicKey,
): Promise<DeployedProgram | null> {
  const program = await account(programId);
  if (!program?.executable) return null;
  // The older loaders keep the code in the program's own account, and cannot replace it.
  const stored = isUpgradeableProgram(program)
    ? decodeProgramData(await account(programDataAddress(programId)))
    : { authority: null, code: program.data };
  return stored && { ...stored, revision: revisionOf(stored.code) };
}

/** Whether the stored code is this file, followed by nothing but unused room. */
export function holdsExactly({ code }: StoredCode, file: Buffer): boolean {
  return code.subarray(0, file.length).equals(file) && code.subarray(file.length).every((byte) => byte === 0);
}

export interface Capabilities {
  /** Whether the deployed program has the instruction. Throws if it has to ask the node and cannot. */
  supports(name: InstructionName): Promise<boolean>;
  /** 0 if the address holds no Purser program. */
  programRevision(): Promise<number>;
}

/** Remembers the highest revision seen, and looks for an upgrade only while a higher one is wanted. */
export function watchCapabilities(
  account: ReadAccount,
  programId: PublicKey,
  rereadMs = REREAD_MS,
): Capabilities {
  let highest = 0;
  const reread = cached(rereadMs, async () => {
    highest = Math.max(highest, (await readDeployed(account, programId))?.revision ?? 0);
  });
  return {
    async supports(name) {
      const needed = revisionThatAdded(name);
      if (highest < needed) await reread();
      return highest >= needed;
    },
    async programRevision() {
      if (highest < SHIPPED_REVISION) await reread();
      return highest;
    },
  };
}
