// Whether the chain has something of a wallet that its books lack.

import { LRUCache } from 'lru-cache';
import { clock } from '../../../platform/clock.js';
import { sql } from '../../../platform/db/database.js';
import { Unavailable } from '../../../platform/errors.js';
import { unlessSlow } from '../../../platform/unless-slow.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { ageOf, isJustAsked, readEpoch, untilRestored } from '../../../store/restores.js';
import { readSpend, type SpendRow } from '../../../store/spends.js';
import { isRegistered, readWallet, type WalletRow, walletPages } from '../../../store/wallets.js';
import type { Observation } from '../../notary.js';
import { withRetries } from '../node/connection.js';
import { decodeLedgerEntry } from '../program/index.js';
import type { Solana, Sources } from '../solana.js';
import { scanFloat } from '../watcher/float-scan.js';
import { chainIdOf, readChainId } from './addresses.js';
import { type OnChain, readOnChain } from './on-chain.js';

/** A busy wallet's payments share one reading for this long. No restore is as quick. */
const READING_REUSE_MS = 1000;

/** Until a wallet is registered, whatever is at its address may be a stranger's. */
const NOTHING_YET: OnChain = { account: null, policy: null, ledger: null };

const readings = new LRUCache<string, Promise<OnChain>>({ max: 10_000, ttl: READING_REUSE_MS });

/** The wallet's accounts, to be held against books that are read afterwards. */
async function readBeforeBooks(
  { db, chain }: Pick<Solana, 'db' | 'chain'>,
  walletId: string,
  afresh: boolean,
): Promise<OnChain> {
  const shared = afresh ? undefined : readings.get(walletId);
  if (shared) return shared;
  const reading = readWallet(db, walletId).then((wallet) => {
    // The policy check asks for the time next, and this way one call brings both.
    chain.now().catch(() => {});
    return isRegistered(wallet) ? readOnChain(chain, chainIdOf(wallet)) : NOTHING_YET;
  });
  readings.set(walletId, reading);
  reading.catch(() => readings.delete(walletId));
  return reading;
}

/** How the chain is ahead of a wallet's books, if it is. */
export function outOfSyncReason(books: WalletRow, { account, policy, ledger }: OnChain): string | undefined {
  if (books.ahead_reason) return books.ahead_reason;
  if (!account || !isRegistered(books)) return undefined;
  if (account.paymentSequence >= books.next_sequence)
    return `the chain has used sequence ${account.paymentSequence}, and the database only ${books.next_sequence - 1n}`;
  if (account.statusVersion > books.status_version)
    return 'the chain has a later freeze or unfreeze than the database';
  if (policy && policy.version > books.policy_version)
    return 'the chain has a later policy than the database';
  if (ledger && !books.spender) return 'the chain has a ledger for it, and the database none';
  if (ledger && ledger.batchCount > books.batches_formed)
    return `its ledger has ${ledger.batchCount} batches on the chain, and only ${books.batches_formed} in the database`;
  return undefined;
}

export async function observe(
  sources: Sources,
  spend: SpendRow,
  afresh: boolean,
): Promise<Observation | undefined> {
  const reading = readBeforeBooks(sources, spend.wallet_id, afresh);
  // A spend on another network goes on without a reading that does not come at once.
  const onChain = await (spend.network === 'solana' ? reading : unlessSlow(reading));
  return (
    onChain && {
      hasNewerGuard: (wallet) => (onChain.account?.guard.version ?? 0) > wallet.guard_version,
      outOfSyncReason: (wallet) => outOfSyncReason(wallet, onChain),
    }
  );
}

/** Whether the chain has anything at the spend's sequence. */
export async function hasRecord({ db, chain }: Sources, spend: SpendRow): Promise<boolean> {
  if (spend.sequence === null) return false;
  const address = chain.program.addresses.record(await readChainId(db, spend.wallet_id), spend.sequence);
  return Boolean(decodeLedgerEntry((await chain.account(address))?.data));
}

/** A spend that waits for a person has its sequence and no record, unless the database has forgotten the decision. */
export async function forgottenDecision(sources: Sources, spend: SpendRow): Promise<string | undefined> {
  if (spend.state !== 'awaiting_approval' || !(await hasRecord(sources, spend))) return undefined;
  const isStillWaiting = (await readSpend(sources.db, spend.id)).state === 'awaiting_approval';
  return isStillWaiting
    ? `the chain has a record of ${spend.id}, which the database holds as waiting for approval`
    : undefined;
}

export async function compareWithChain(solana: Solana, spend: SpendRow): Promise<string | undefined> {
  const [seen, decided] = await Promise.all([
    observe(solana, spend, !isJustAsked(spend.asked_at)),
    forgottenDecision(solana, spend),
  ]);
  const wallet = await readWallet(solana.db, spend.wallet_id);
  const reason = wallet.ahead_reason ?? seen?.outOfSyncReason(wallet) ?? decided;
  if (reason) await markOutOfSync(solana, spend.wallet_id, reason);
  return reason;
}

/** Returns the block height by which whatever was signed before the last restore has landed or expired. */
export async function noteRestore({ db, chain }: Sources): Promise<bigint> {
  await readEpoch(db);
  const { safe_height } = await db.one<{ safe_height: bigint | null }>(
    sql`select safe_height from database_epoch`,
  );
  if (safe_height !== null) return safe_height;
  const isSameDatabase = await untilRestored(db);
  const { lastValidBlockHeight } = await withRetries(() => chain.connection.getLatestBlockhash('confirmed'));
  await db.run(
    sql`update database_epoch set safe_height = ${lastValidBlockHeight} where safe_height is null and ${isSameDatabase}`,
  );
  return noteRestore({ db, chain });
}

/** Whether every transaction that was signed before the restore has landed or expired, and so can be seen. */
export async function isChainQuiet(sources: Sources): Promise<boolean> {
  const safeHeight = await noteRestore(sources);
  return (await withRetries(() => sources.chain.connection.getBlockHeight('finalized'))) > safeHeight;
}

export function waitForQuiet(): Unavailable {
  return new Unavailable(
    'The database was restored: work that it may have forgotten waits until earlier transactions have expired',
  );
}

/** As `compareWithChain`, with the wallet's float. It throws while the chain is not quiet and shows nothing yet. */
export async function compareAfterRestore(solana: Solana, spend: SpendRow): Promise<string | undefined> {
  const isQuiet = await isChainQuiet(solana);
  await scanFloat(solana, spend.wallet_id);
  const reason = await compareWithChain(solana, spend);
  if (!reason && !isQuiet) throw waitForQuiet();
  return reason;
}

export async function mayHideForgotten(solana: Solana, { id }: WalletRow): Promise<boolean> {
  if ((await ageOf(solana, { asked_at: clock.date(), is_keyed: true })) !== 'repeat') return false;
  if (!(await isChainQuiet(solana))) return true;
  await scanFloat(solana, id);
  const onChain = await readBeforeBooks(solana, id, true);
  const reason = outOfSyncReason(await readWallet(solana.db, id), onChain);
  if (reason) await markOutOfSync(solana, id, reason);
  return false;
}

/** Every wallet whose chain is ahead of its books, also those that have not found out yet. Changes nothing. */
export async function lookAtAllWallets({
  db,
  chain,
}: Pick<Solana, 'db' | 'chain'>): Promise<Array<{ id: string; reason: string }>> {
  const ahead: Array<{ id: string; reason: string }> = [];
  for await (const page of walletPages(db)) {
    const accounts = await Promise.all(page.map((wallet) => readOnChain(chain, chainIdOf(wallet))));
    for (const [index, onChain] of accounts.entries()) {
      const wallet = page[index];
      // The books were read first, so what looks ahead is held against them once more.
      const reason =
        wallet &&
        outOfSyncReason(wallet, onChain) &&
        outOfSyncReason(await readWallet(db, wallet.id), onChain);
      if (reason) ahead.push({ id: wallet.id, reason });
    }
  }
  return ahead;
}
