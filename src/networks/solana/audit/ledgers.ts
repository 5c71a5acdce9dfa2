// A compact ledger is audited in three links: each payment against its entry (`payments.ts`), the entries against the
// stored commitment, and that against the chain's.

import { batchLeaf, commitmentOf, entriesRoot, entryLeaf } from '../../../contracts/ledger.js';
import { sql } from '../../../platform/db/database.js';
import type { WalletRow } from '../../../store/wallets.js';
import { againstChain, amounts, type Mismatch, unless } from '../../audit.js';
import { floatOf } from '../ledger/float-levels.js';
import { climb, readNodes, readPeaks, type TreeNode } from '../ledger/mountains.js';
import { type LedgerBatch, readEntries } from '../ledger/proof.js';
import { findLedger, readLedger } from '../ledger/store.js';
import type { Sources } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { readLedgerOnChain } from '../wallets/on-chain.js';
import { floatHistory, hasFloat, readCursor } from '../watcher/float-history.js';

const PAGE = 500;

export async function compareLedger({ db, chain }: Sources, wallet: WalletRow): Promise<Mismatch[] | null> {
  const before = await findLedger(db, wallet.id);
  const { ledger: found } = await readLedgerOnChain(chain, chainIdOf(wallet));
  const books = await findLedger(db, wallet.id);
  if (books?.plan || before?.plan || books?.plans_made !== before?.plans_made) return null;
  if (!books || books.opened_slot === null)
    return unless(!found, 'ledger', 'the chain has a ledger for it, and the database none');
  if (!found) return [{ field: 'ledger', message: 'the chain has no ledger for it' }];
  return againstChain({
    spender: [wallet.spender, found.spender.toBase58()],
    float: amounts(books.float_limit, found.floatLimit),
    batch_count: [books.batch_count, found.batchCount],
    entry_count: [books.entry_count, found.entryCount],
    total_paid: amounts(books.total_paid, found.totalPaid),
    total_reported: amounts(books.total_reported, found.totalReported),
    commitment: [books.commitment.toString('hex'), found.commitment.toString('hex')],
  });
}

/** Null while deposits that the next poll will book account for the difference. */
export async function compareFloat(sources: Sources, wallet: WalletRow): Promise<Mismatch[] | null> {
  if (!hasFloat(wallet)) return [];
  const booked = floatOf(wallet).balance;
  const held = await sources.chain.balanceOf(wallet.float_account);
  if (held === booked) return [];
  let unbooked = 0n;
  for await (const found of floatHistory(sources, wallet, await readCursor(sources.db, wallet.id))) {
    if (found.kind === 'deposit') unbooked += found.change;
  }
  const isAwaited = held > booked && unbooked >= held - booked;
  return isAwaited ? null : againstChain({ float_balance: amounts(booked, held) });
}

async function leafOf({ db }: Sources, walletId: string, batch: LedgerBatch): Promise<Buffer> {
  const entries = await readEntries(db, walletId, batch);
  const root = entriesRoot(entries.map(({ bytes }) => entryLeaf(bytes)));
  return batchLeaf({ ...batch, firstIndex: batch.first_index }, root);
}

/** Each batch's stored leaf, in pages, with the batch itself unless a restore has lost it. */
async function* leavesOf(
  { db }: Sources,
  walletId: string,
  count: bigint,
): AsyncGenerator<Array<TreeNode & { batch?: LedgerBatch }>> {
  for (let [from, firstIndex] = [0n, 0n]; from < count; ) {
    const [leaves, batches] = await Promise.all([
      db.rows<TreeNode>(sql`
        select height, position, hash from ledger_nodes
        where wallet_id = ${walletId} and height = 0 and position >= ${from} and position < ${count} order by position limit ${PAGE}`),
      db.rows<LedgerBatch>(sql`
        select * from ledger_batches where wallet_id = ${walletId} and first_index >= ${firstIndex} order by first_index limit ${PAGE}`),
    ]);
    const byNumber = new Map(batches.map((batch) => [batch.number, batch]));
    yield leaves.map((leaf) => ({ ...leaf, batch: byNumber.get(leaf.position) }));
    from = (leaves[PAGE - 1]?.position ?? count) + 1n;
    firstIndex = (batches.findLast(({ number }) => number < from)?.first_index ?? firstIndex - 1n) + 1n;
  }
}

/** Hashes every entry anew, up to the commitment. After batches whose leaves a restore has lost, it goes on from the stored peaks. */
export async function recomputeLedger(sources: Sources, walletId: string): Promise<Mismatch[]> {
  const { db } = sources;
  const { batch_count, commitment } = await readLedger(db, walletId);
  const hasGaps =
    (await db.first(sql`select from ledger_gaps where wallet_id = ${walletId} limit 1`)) !== undefined;
  const broken = (message: string): Mismatch[] => [{ field: 'entries', message }];
  let [peaks, next]: [TreeNode[], bigint] = [[], 0n];
  for await (const page of leavesOf(sources, walletId, batch_count)) {
    const made: TreeNode[] = [];
    for (const { position, hash, batch } of page) {
      if (!hasGaps && (!batch || position !== next)) return broken(`the database lacks batch ${next}`);
      if (batch && !(await leafOf(sources, walletId, batch)).equals(hash))
        return broken(`the entries of batch ${position} are not those that were appended`);
      const climbed = climb(
        position === next ? peaks : await readPeaks(db, walletId, position),
        position,
        hash,
      );
      made.push(...climbed.added);
      [peaks, next] = [climbed.peaks, position + 1n];
    }
    const stored = await readNodes(db, walletId, made);
    if (!made.every(({ hash }, index) => stored[index]?.hash.equals(hash)))
      return broken(`a stored node above the batches before ${next} is not their hash, so proofs would fail`);
  }
  if (hasGaps && next !== batch_count) peaks = await readPeaks(db, walletId, batch_count);
  const isSame = commitmentOf(
    batch_count,
    peaks.map(({ hash }) => hash),
  ).equals(commitment);
  return isSame ? [] : broken('its batches do not hash to its commitment');
}
