import { LONGEST_TIMER_MS } from '../deadline.js';
import { PurserError } from '../errors.js';
import { addressBytes } from './address.js';
import { InvalidProof } from './invalid-proof.js';
import { LEDGER_BYTES, type LedgerAccount, ledgerOf } from './ledger-account.js';
import { nodeUrl, readAccount } from './node.js';
import { type ParsedProof, parseProof } from './parse.js';
import { claimedPeak, peakHeight } from './paths.js';

const DEFAULT_TIMEOUT_MS = 10_000;

export interface VerifyProofOptions {
  /** A Solana node that you trust. It needs no transaction history. */
  rpcUrl: string;
  /** The Purser program's address. Never take it from whoever gave you the proof. */
  programId: string;
  /** How long to wait for the node. The default is 10,000. */
  timeoutMs?: number;
}

/** A stale proof proves nothing either way: fetch a fresh one. */
export type ProofVerdict = { status: 'valid' } | { status: 'stale' | 'invalid'; reason: string };

function compare({ batch, batchPath }: ParsedProof, peak: Buffer, ledger: LedgerAccount): ProofVerdict {
  if (batch.number >= ledger.batchCount) {
    throw new InvalidProof(
      `The ledger has no batch ${batch.number}: it holds ${ledger.batchCount}. If the proof is new, the node may be behind.`,
    );
  }
  if (batch.firstIndex + BigInt(batch.count) > ledger.entryCount) {
    throw new InvalidProof(`The batch runs past the ledger's ${ledger.entryCount} entries.`);
  }

  const height = peakHeight(batch.number, ledger.batchCount);
  if (batchPath.length < height) {
    const reason = "Later batches have merged the proof's peak into a higher one. Fetch a fresh proof.";
    return { status: 'stale', reason };
  }
  if (batchPath.length > height) {
    throw new InvalidProof(
      `batch_path has ${batchPath.length} hashes, but the batch's peak is at height ${height}. If the proof is new, the node may be behind.`,
    );
  }
  if (!peak.equals(ledger.peak(height))) {
    throw new InvalidProof("The entry, its batch and the paths do not hash to the ledger's peak.");
  }
  return { status: 'valid' };
}

/**
 * Checks the JSON of `GET /v1/payments/{id}/proof` against the wallet's ledger on Solana, without the gateway. Any
 * value gets a verdict. It throws only if an option is wrong or the node cannot be asked.
 */
export async function verifyProof(proof: unknown, options: VerifyProofOptions): Promise<ProofVerdict> {
  const { programId, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const url = nodeUrl(options.rpcUrl);
  if (!addressBytes(programId)) throw new PurserError('programId must be a Solana address, as a string.');
  if (!Number.isInteger(timeoutMs) || timeoutMs < 1 || timeoutMs > LONGEST_TIMER_MS) {
    throw new PurserError(`timeoutMs must be a whole number from 1 to ${LONGEST_TIMER_MS}.`);
  }

  try {
    const parsed = parseProof(proof);
    const peak = claimedPeak(parsed);
    const account = await readAccount(url, {
      address: parsed.ledgerAddress,
      length: LEDGER_BYTES,
      timeoutMs,
    });
    return compare(parsed, peak, ledgerOf(account, programId, parsed.entry.wallet));
  } catch (error) {
    if (error instanceof InvalidProof) return { status: 'invalid', reason: error.message };
    throw error;
  }
}
