import { addressBytes } from './address.js';
import { InvalidProof } from './invalid-proof.js';
import type { Account } from './node.js';

export const LEDGER_BYTES = 1216;
/** The start of the SHA-256 of `account:Ledger`. */
const DISCRIMINATOR = '2b2915d5b4b05f20';
const OFFSETS = { wallet: 8, batchCount: 120, entryCount: 128, peaks: 192 };

export interface LedgerAccount {
  batchCount: bigint;
  entryCount: bigint;
  peak(height: number): Buffer;
}

/** The program makes one ledger for a wallet, so these checks leave no need to derive its address. */
export function ledgerOf(account: Account | null, programId: string, wallet: string): LedgerAccount {
  if (!account)
    throw new InvalidProof('There is no account at ledger_address. Is the node on the right cluster?');
  const { owner, data } = account;
  if (owner !== programId) {
    throw new InvalidProof(`The account at ledger_address does not belong to the program ${programId}.`);
  }
  if (data.length < LEDGER_BYTES || data.toString('hex', 0, 8) !== DISCRIMINATOR) {
    throw new InvalidProof('The account at ledger_address is not a ledger.');
  }
  const bytesAt = (offset: number): Buffer => data.subarray(offset, offset + 32);
  if (!addressBytes(wallet)?.equals(bytesAt(OFFSETS.wallet))) {
    throw new InvalidProof('The ledger at ledger_address is not that of entry.wallet.');
  }
  return {
    batchCount: data.readBigUInt64LE(OFFSETS.batchCount),
    entryCount: data.readBigUInt64LE(OFFSETS.entryCount),
    peak: (height) => bytesAt(OFFSETS.peaks + 32 * height),
  };
}
