import { LRUCache } from 'lru-cache';
import { formatAmount } from '../../../contracts/amount.js';
import { decodeEntry, entriesLevels, entryLeaf, entryPath } from '../../../contracts/ledger.js';
import type { Proof } from '../../../contracts/schemas/ledger.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { conflict, OutOfStep } from '../../../platform/errors.js';
import type { PaymentRow } from '../../../store/spends.js';
import { isoTime } from '../../../store/windows.js';
import { pathToPeak } from './mountains.js';

export interface LedgerBatch {
  number: bigint;
  first_index: bigint;
  count: number;
  paid: bigint;
  reported: bigint;
  signature: string;
}

export async function readEntries(
  db: Queryable,
  walletId: string,
  { first_index, count }: Pick<LedgerBatch, 'first_index' | 'count'>,
): Promise<Array<{ payment_id: string; bytes: Buffer }>> {
  return db.rows(sql`
    select payment_id, bytes from entries
    where wallet_id = ${walletId} and index >= ${first_index} and index < ${first_index + BigInt(count)} order by index`);
}

/** A batch's proofs are often asked for together, and each needs the hashes of all its entries. They share one reading. */
const trees = new LRUCache<string, Promise<Buffer[][]>>({ max: 32 });

function treeOf(db: Queryable, walletId: string, batch: LedgerBatch): Promise<Buffer[][]> {
  const key = `${walletId}/${batch.number}/${batch.signature}`;
  const known = trees.get(key);
  if (known) return known;
  const tree = readEntries(db, walletId, batch).then((entries) =>
    entriesLevels(entries.map(({ bytes }) => entryLeaf(bytes))),
  );
  trees.set(key, tree);
  tree.catch(() => trees.delete(key));
  return tree;
}

async function whyNotAppended(db: Queryable, { id, status, record_address }: PaymentRow): Promise<string> {
  const isOpen = status === 'pending' || status === 'awaiting_approval';
  if (isOpen) return `${id} is still ${status}, and has no entry yet.`;
  if (await db.first(sql`select from entries where payment_id = ${id}`))
    return `The entry of ${id} is not appended yet. Ask again once its ledger_entry is set.`;
  return record_address
    ? `${id} has no entry and will get none: its record at ${record_address} is its proof.`
    : `${id} has no entry and will get none.`;
}

/** The proof against the ledger as it is now. Throws a 409 if there is none. */
export async function proofOf(db: Queryable, payment: PaymentRow): Promise<Proof> {
  const { id, wallet_id, entry_index: index } = payment;
  if (index === null) throw conflict('not_appended', await whyNotAppended(db, payment));
  const batch = await db.one<LedgerBatch & { batch_count: bigint; ledger_address: string }>(sql`
    select *, (select batch_count from ledgers where wallet_id = ${wallet_id}),
      (select ledger_address from wallets where id = ${wallet_id})
    from ledger_batches where wallet_id = ${wallet_id} and first_index <= ${index} order by first_index desc limit 1`);
  const [[own], levels, batchPath] = await Promise.all([
    readEntries(db, wallet_id, { first_index: index, count: 1 }),
    treeOf(db, wallet_id, batch),
    pathToPeak(db, wallet_id, batch.number, batch.batch_count),
  ]);
  if (!batchPath) {
    const message = `The proof of ${id} needs the hashes of later batches, which a restore has lost and the node no longer had.`;
    throw conflict('proof_unavailable', message);
  }
  const position = Number(index - batch.first_index);
  if (own?.payment_id !== id) throw new OutOfStep(`The ledger of ${wallet_id} lacks entry ${index}`);
  const entry = decodeEntry(own.bytes);
  const hex = (hash: Buffer): string => hash.toString('hex');
  return {
    entry: {
      payment_id: entry.paymentId,
      wallet: entry.wallet,
      index: Number(entry.index),
      outcome: entry.outcome,
      amount: formatAmount(entry.amount),
      to: entry.to,
      protocol: entry.protocol,
      endpoint_hash: hex(entry.endpointHash),
      network: entry.network,
      transfer_id: entry.transferId,
      parent_id: entry.parentId,
      time: isoTime(Number(entry.time)),
    },
    ledger_address: batch.ledger_address,
    batch: {
      number: Number(batch.number),
      first_index: Number(batch.first_index),
      count: batch.count,
      paid: formatAmount(batch.paid),
      reported: formatAmount(batch.reported),
    },
    entry_path: entryPath(levels, position).map(hex),
    batch_path: batchPath.map(hex),
  };
}
