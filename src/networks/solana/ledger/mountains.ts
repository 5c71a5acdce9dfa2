// The Merkle mountain range over a wallet's batches. Every node is stored, so a proof reads one for each height.

import { commitmentOf, nodeHash } from '../../../contracts/ledger.js';
import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';

interface Place {
  height: number;
  position: bigint;
}

export interface TreeNode extends Place {
  hash: Buffer;
}

/** The highest first. */
export function peakPlaces(batchCount: bigint): Place[] {
  const places: Place[] = [];
  for (let height = 0, above = batchCount; above > 0n; height += 1, above >>= 1n) {
    if (above & 1n) places.unshift({ height, position: above - 1n });
  }
  return places;
}

/** In the order asked for, without those that are not stored. */
export function readNodes(db: Queryable, walletId: string, places: Place[]): Promise<TreeNode[]> {
  return db.rows<TreeNode>(sql`
    select node.height, node.position, node.hash
    from unnest(${places.map(({ height }) => height)}::smallint[], ${places.map(({ position }) => position)}::bigint[])
      with ordinality as asked (height, position, n),
    lateral (
      select * from ledger_nodes where wallet_id = ${walletId} and height = asked.height and position = asked.position limit 1
    ) node order by n`);
}

export function readPeaks(db: Queryable, walletId: string, batchCount: bigint): Promise<TreeNode[]> {
  return readNodes(db, walletId, peakPlaces(batchCount));
}

export function saveNodes(tx: Transaction, walletId: string, nodes: TreeNode[]): void {
  tx.write(sql`
    insert into ledger_nodes select ${walletId}, * from unnest(${nodes.map(({ height }) => height)}::smallint[],
      ${nodes.map(({ position }) => position)}::bigint[], ${nodes.map(({ hash }) => hash)}::bytea[])
    on conflict do nothing`);
}

/** Appends batch `number` as the program does. Returns the nodes that it completes, and the range as it then is. */
export function climb(
  before: TreeNode[],
  number: bigint,
  leaf: Buffer,
): { added: TreeNode[]; peaks: TreeNode[]; commitment: Buffer } {
  const peaks = [...before];
  let top: TreeNode = { height: 0, position: number, hash: leaf };
  const added = [top];
  for (let left = peaks.at(-1); left?.height === top.height; left = peaks.at(-1)) {
    peaks.pop();
    top = { height: top.height + 1, position: top.position >> 1n, hash: nodeHash(left.hash, top.hash) };
    added.push(top);
  }
  peaks.push(top);
  return {
    added,
    peaks,
    commitment: commitmentOf(
      number + 1n,
      peaks.map(({ hash }) => hash),
    ),
  };
}

/** From batch `number` to its peak. Undefined if a node on the way covers batches that a restore has lost. */
export async function pathToPeak(
  db: Queryable,
  walletId: string,
  number: bigint,
  batchCount: bigint,
): Promise<Buffer[] | undefined> {
  const siblings: Place[] = [];
  for (let height = 0, at = number; (at ^ 1n) < batchCount >> BigInt(height); height += 1, at >>= 1n) {
    siblings.push({ height, position: at ^ 1n });
  }
  const nodes = await readNodes(db, walletId, siblings);
  return nodes.length === siblings.length ? nodes.map(({ hash }) => hash) : undefined;
}
