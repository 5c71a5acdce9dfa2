import { SIGNATURE_LENGTH_IN_BYTES } from '@solana/web3.js';
import bs58 from 'bs58';
import { againstChain, type Finding, type Mismatch, unless } from '../../audit.js';
import { withRetries } from '../node/connection.js';
import type { Sources } from '../solana.js';

interface Signed {
  id: string;
  signature: string | null;
  slot: bigint | null;
}

/**
 * Whether each row's transaction succeeded in its slot, by the row's id. A row with a slot claims that it did.
 * One from before the node's history begins cannot be judged.
 */
async function compareSignatures({ chain }: Sources, rows: Signed[]): Promise<Map<string, Mismatch[]>> {
  const landed = rows.filter(({ slot }) => slot !== null);
  if (landed.length === 0) return new Map();
  const firstSlot = await withRetries(() => chain.connection.getFirstAvailableBlock());

  async function compare({ signature, slot }: Signed): Promise<Mismatch[]> {
    // One malformed signature would make the node refuse the whole call.
    const isWellFormed = signature && bs58.decodeUnsafe(signature)?.length === SIGNATURE_LENGTH_IN_BYTES;
    const landing = isWellFormed ? await chain.pastLanding(signature) : null;
    if (landing && !landing.error) return againstChain({ slot: [slot, landing.slot] });
    const isTooOld = !landing && Number(slot) < firstSlot;
    return unless(
      isTooOld,
      'signature',
      `signature ${signature} names no successful transaction on the chain`,
    );
  }
  return new Map(await Promise.all(landed.map(async (row) => [row.id, await compare(row)] as const)));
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
