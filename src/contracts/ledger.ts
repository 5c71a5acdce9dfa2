// The bytes and hashes of the compact ledger, as docs/internals/proofs.md gives them. The gateway and the SDK share this file.

import { createHash } from 'node:crypto';

/** `link` is for a payment that has a record of its own: its entry adds the parent, and moves and reports nothing. */
export const OUTCOMES = ['settled', 'violation', 'refunded', 'link'] as const;
export const PROTOCOLS = ['x402', 'mpp'] as const;
const ENTRY_FORMAT = 1;
const TAGS = { entry: 0, node: 1, batch: 2, commitment: 3 };

/** What the ledger holds of one payment. Amounts are micro-USDC. */
export interface Entry {
  /** The wallet's address. */
  wallet: string;
  index: bigint;
  amount: bigint;
  /** Unix seconds. */
  time: bigint;
  outcome: (typeof OUTCOMES)[number];
  protocol: (typeof PROTOCOLS)[number];
  endpointHash: Buffer;
  network: string;
  paymentId: string;
  to: string;
  /** Null if no money moved, or if it moved in the transaction that appended the entry. */
  transferId: string | null;
  parentId: string | null;
}

/** What the program is told of a batch, and makes its leaf from. */
export interface BatchHeader {
  number: bigint;
  firstIndex: bigint;
  count: number;
  /** What the batch's own transfers moved. */
  paid: bigint;
  /** What it reported as spent from the float. */
  reported: bigint;
}

function hash(tag: number, ...parts: Uint8Array[]): Buffer {
  return createHash('sha256')
    .update(Buffer.concat([Buffer.of(tag), ...parts]))
    .digest();
}

/** Throws a RangeError outside 0 to 2^64 - 1. */
function u64(value: bigint): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64LE(value);
  return bytes;
}

function text(value: string | null): Buffer {
  const bytes = Buffer.from(value ?? '');
  if (bytes.length > 255) throw new RangeError('A text in an entry has at most 255 bytes');
  return Buffer.concat([Buffer.of(bytes.length), bytes]);
}

export function encodeEntry(entry: Entry): Buffer {
  return Buffer.concat([
    Buffer.of(ENTRY_FORMAT, OUTCOMES.indexOf(entry.outcome), PROTOCOLS.indexOf(entry.protocol)),
    u64(entry.index),
    u64(entry.amount),
    u64(entry.time),
    entry.endpointHash,
    ...[entry.wallet, entry.network, entry.paymentId, entry.to, entry.transferId, entry.parentId].map(text),
  ]);
}

export function decodeEntry(bytes: Buffer): Entry {
  const [format, outcomeAt = -1, protocolAt = -1] = bytes;
  const [outcome, protocol] = [OUTCOMES[outcomeAt], PROTOCOLS[protocolAt]];
  if (format !== ENTRY_FORMAT || !outcome || !protocol) throw new Error('This is no entry of a known format');
  let at = 59;
  function next(): string {
    const start = at + 1;
    at = start + bytes.readUInt8(at);
    return bytes.toString('utf8', start, at);
  }
  return {
    outcome,
    protocol,
    index: bytes.readBigUInt64LE(3),
    amount: bytes.readBigUInt64LE(11),
    time: bytes.readBigUInt64LE(19),
    endpointHash: bytes.subarray(27, 59),
    wallet: next(),
    network: next(),
    paymentId: next(),
    to: next(),
    transferId: next() || null,
    parentId: next() || null,
  };
}

export function entryLeaf(encoded: Buffer): Buffer {
  return hash(TAGS.entry, encoded);
}

export function nodeHash(left: Buffer, right: Buffer): Buffer {
  return hash(TAGS.node, left, right);
}

export function batchLeaf(
  { number, firstIndex, count, paid, reported }: BatchHeader,
  entriesRoot: Buffer,
): Buffer {
  return hash(
    TAGS.batch,
    u64(number),
    u64(firstIndex),
    u64(BigInt(count)),
    u64(paid),
    u64(reported),
    entriesRoot,
  );
}

/** `peaks` are the roots of the full trees over the batches, the highest first. */
export function commitmentOf(batchCount: bigint, peaks: Buffer[]): Buffer {
  return hash(TAGS.commitment, u64(batchCount), ...peaks);
}

/** The levels of the tree over a batch's entries, from the leaves to the root. It is the tree of RFC 6962. */
export function entriesLevels(leaves: Buffer[]): Buffer[][] {
  if (leaves.length <= 1) return [leaves];
  // A node without a sibling goes up as it is.
  const above = leaves.flatMap((left, index) => {
    const right = leaves[index + 1];
    return index % 2 ? [] : [right ? nodeHash(left, right) : left];
  });
  return [leaves, ...entriesLevels(above)];
}

/** The siblings from the leaf at `position` up to the root. */
export function entryPath(levels: Buffer[][], position: number): Buffer[] {
  return levels.flatMap((level, height) => level[(position >> height) ^ 1] ?? []);
}

export function entriesRoot(leaves: Buffer[]): Buffer {
  return entriesLevels(leaves).at(-1)?.[0] ?? Buffer.alloc(32);
}
