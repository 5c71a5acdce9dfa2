import type { AccountInfo, PublicKey } from '@solana/web3.js';
import { type DeployedProgram, readDeployed } from '../program/deployed.js';
import { decodeBuffer, programDataAddress, type StoredCode } from '../program/loader.js';
import type { LoaderKeys } from './instructions.js';
import type { DeployNode } from './node.js';
import type { DeployRequest } from './request.js';
import { bufferAddress } from './steps.js';

/** All that a deployment depends on, as of one slot. */
export interface Situation {
  keys: LoaderKeys;
  programAccount: AccountInfo<Buffer> | null;
  deployed: DeployedProgram | null;
  /** What an unfinished deployment has left. */
  buffer: StoredCode | null;
  lamports: Record<'payer' | 'program' | 'programData' | 'buffer', number>;
}

export async function readSituation(node: DeployNode, request: DeployRequest): Promise<Situation> {
  const { programId } = request;
  const keys = {
    programId,
    payer: request.payer.publicKey,
    authority: request.authority.publicKey,
    buffer: await bufferAddress(request.payer.publicKey, programId),
  };
  const [payer, program = null, programData = null, buffer = null] = await node.accounts([
    keys.payer,
    programId,
    programDataAddress(programId),
    keys.buffer,
  ]);
  const account = async (address: PublicKey): Promise<AccountInfo<Buffer> | null> =>
    address.equals(programId) ? program : programData;
  return {
    keys,
    programAccount: program,
    deployed: await readDeployed(account, programId),
    buffer: decodeBuffer(buffer),
    lamports: {
      payer: payer?.lamports ?? 0,
      program: program?.lamports ?? 0,
      programData: programData?.lamports ?? 0,
      buffer: buffer?.lamports ?? 0,
    },
  };
}
