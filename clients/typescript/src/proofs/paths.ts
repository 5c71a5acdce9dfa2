import { batchLeaf, encodeEntry, entryLeaf, nodeHash } from '../../../../src/contracts/ledger.js';
import { InvalidProof } from './invalid-proof.js';
import type { ParsedProof } from './parse.js';

function entriesRoot({ entry, batch, entryPath }: ParsedProof): Buffer {
  const position = Number(entry.index - batch.firstIndex);
  if (position < 0 || position >= batch.count) {
    throw new InvalidProof(
      'entry.index is outside the batch that batch.first_index and batch.count describe.',
    );
  }

  let node = entryLeaf(encodeEntry(entry));
  let needed = 0;
  for (let at = position, last = batch.count - 1; last > 0; at >>>= 1, last >>>= 1) {
    const isLeft = at % 2 === 0;
    // A node without a sibling goes up as it is.
    if (isLeft && at === last) continue;
    const sibling = entryPath[needed++];
    if (sibling) node = isLeft ? nodeHash(node, sibling) : nodeHash(sibling, node);
  }
  if (needed !== entryPath.length) {
    throw new InvalidProof(
      `entry_path has ${entryPath.length} hashes, but this entry's place needs ${needed}.`,
    );
  }
  return node;
}

function isRightChild(batchNumber: bigint, height: number): boolean {
  return ((batchNumber >> BigInt(height)) & 1n) === 1n;
}

/** Where the two paths lead: a node as high as `batchPath` is long. */
export function claimedPeak(proof: ParsedProof): Buffer {
  const { batch, batchPath } = proof;
  // A right child is merged by the very append that completes it.
  if (isRightChild(batch.number, batchPath.length)) {
    throw new InvalidProof(`batch_path ends at a node that is never a peak over batch ${batch.number}.`);
  }
  return batchPath.reduce(
    (node, sibling, height) =>
      isRightChild(batch.number, height) ? nodeHash(sibling, node) : nodeHash(node, sibling),
    batchLeaf(batch, entriesRoot(proof)),
  );
}

/** The height of the peak over a batch: the highest bit in which its number differs from the count. */
export function peakHeight(batchNumber: bigint, batchCount: bigint): number {
  return (batchNumber ^ batchCount).toString(2).length - 1;
}
