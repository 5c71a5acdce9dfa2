import bs58 from 'bs58';
import { withRetries } from '../../networks/solana/connection.js';
import { againstChain, type Finding, type Mismatch, type Sources, unless } from './finding.js';

const SIGNATURE_BYTES = 64;

interface Signed {
  id: string;
  signature: string | null;
  slot: bigint | null;
}

/**
 * Whether each row's transaction succeeded in its slot, by the row's id. A row with a slot claims that it did.
 * One from before the node's history begins cannot be judged.
 */
async function compareSignatures(
  { chain: { connection } }: Sources,
  rows: Signed[],
): Promise<Map<string, Mismatch[]>> {
  const landed = rows.filter(({ slot }) => slot !== null);
  if (landed.length === 0) return new Map();
  // One malformed signature would make the node refuse the whole call.
  const signatures = landed
    .map(({ signature }) => signature ?? '')
    .filter((signature) => bs58.decodeUnsafe(signature)?.length === SIGNATURE_BYTES);
  const { value } = await withRetries(() =>
    connection.getSignatureStatuses(signatures, { searchTransactionHistory: true }),
  );
  const statuses = new Map(signatures.map((signature, index) => [signature, value[index]]));
  const firstSlot = await withRetries(() => connection.getFirstAvailableBlock());

  function compare({ signature, slot }: Signed): Mismatch[] {
    const status = statuses.get(signature ?? '');
    if (status && !status.err) return againstChain({ slot: [slot, status.slot] });
    const isTooOld = !status && Number(slot) < firstSlot;
    return unless(
      isTooOld,
      'signature',
      `signature ${signature} names no successful transaction on the chain`,
    );
  }
  return new Map(landed.map((row) => [row.id, compare(row)]));
}

/** Adds to each row's finding what is wrong with its transaction. */
export async function withSignatures(
  sources: Sources,
  rows: Signed[],
  findings: Finding[],
): Promise<Finding[]> {
  const found = await compareSignatures(sources, rows);
  return findings.map((finding) => ({
    ...finding,
    mismatches: [...finding.mismatches, ...(found.get(finding.id) ?? [])],
  }));
}
