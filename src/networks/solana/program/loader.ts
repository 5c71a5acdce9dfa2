// Solana's upgradeable loader (version 3): its accounts, in the bincode of `solana-loader-v3-interface`.
import { type AccountInfo, PublicKey } from '@solana/web3.js';

export const LOADER_ID = new PublicKey('BPFLoaderUpgradeab1e11111111111111111111111');

export const PROGRAM_ACCOUNT_BYTES = 36;
export const BUFFER_HEADER_BYTES = 37;
export const PROGRAM_DATA_HEADER_BYTES = 45;

const STATES = { buffer: 1, program: 2, programData: 3 };

export interface StoredCode {
  /** Who may replace the code. Null if nobody may. */
  authority: PublicKey | null;
  /** As long as the account has room for, so it may end in zeros. */
  code: Buffer;
}

type Account = AccountInfo<Buffer> | null;

function isInState(account: Account, state: number, headerBytes: number): account is AccountInfo<Buffer> {
  if (!account?.owner.equals(LOADER_ID)) return false;
  return account.data.length >= headerBytes && account.data.readUInt32LE(0) === state;
}

/** Both headers end in an optional key. */
function storedCode(account: Account, state: number, headerBytes: number): StoredCode | null {
  if (!isInState(account, state, headerBytes)) return null;
  const option = account.data.subarray(headerBytes - 33, headerBytes);
  return {
    authority: option[0] ? new PublicKey(option.subarray(1)) : null,
    code: account.data.subarray(headerBytes),
  };
}

export function isUpgradeableProgram(account: Account): boolean {
  return isInState(account, STATES.program, PROGRAM_ACCOUNT_BYTES);
}

export function decodeBuffer(account: Account): StoredCode | null {
  return storedCode(account, STATES.buffer, BUFFER_HEADER_BYTES);
}

export function decodeProgramData(account: Account): StoredCode | null {
  return storedCode(account, STATES.programData, PROGRAM_DATA_HEADER_BYTES);
}

export function programDataAddress(programId: PublicKey): PublicKey {
  return PublicKey.findProgramAddressSync([programId.toBuffer()], LOADER_ID)[0];
}
