// Purser writes every change down before it sends it. So whatever the chain has and the books lack, when the chain
// was read first, shows that the database has gone back in time, or that someone else holds the organisation's key.

import { LRUCache } from 'lru-cache';
import type { Failure } from '../../contracts/schemas/fields.js';
import { sql } from '../../platform/db/database.js';
import { ApiError, Unavailable } from '../../platform/errors.js';
import type { Services } from '../services.js';
import { type OnChain, readOnChain } from './on-chain.js';
import { chainIdOf, isRegistered, readWallet, type WalletRow } from './store.js';

/** A busy wallet's payments share one reading for this long. No restore is as quick. */
const READING_REUSE_MS = 1000;

const WALLETS_PER_PAGE = 1000;

/** Until a wallet is registered, whatever is at its address may be a stranger's. */
const NOTHING_YET: OnChain = { account: null, policy: null, ledger: null };

const readings = new LRUCache<string, Promise<OnChain>>({ max: 10_000, ttl: READING_REUSE_MS });

/** The wallet's accounts, to be held against books that are read afterwards. */
export async function readBeforeBooks(
  { db, chain }: Pick<Services, 'db' | 'chain'>,
  walletId: string,
  afresh: boolean,
): Promise<OnChain> {
  const shared = afresh ? undefined : readings.get(walletId);
  if (shared) return shared;
  const reading = readWallet(db, walletId).then((wallet) =>
    isRegistered(wallet) ? readOnChain(chain, chainIdOf(wallet)) : NOTHING_YET,
  );
  readings.set(walletId, reading);
  reading.catch(() => readings.delete(walletId));
  return reading;
}

/** How the chain is ahead of a wallet's books, if it is. */
export function aheadReason(books: WalletRow, { account, policy, ledger }: OnChain): string | undefined {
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

/** Stops the wallet until `purser reconcile` has run. */
export async function markAhead(
  { db, log }: Pick<Services, 'db' | 'log'>,
  walletId: string,
  reason: string,
): Promise<void> {
  const isNews = await db.run(
    sql`update wallets set ahead_reason = ${reason} where id = ${walletId} and ahead_reason is null`,
  );
  if (isNews) log.error({ wallet_id: walletId }, aheadFailure(reason).message);
}

export function aheadFailure(reason: string): Failure {
  const message =
    `This wallet spends nothing, because the chain is ahead of its books, as after a restore: ${reason}. ` +
    'The operator must run: purser reconcile --apply';
  return { code: 'reconcile_required', message };
}

/** For a route: nothing is stored, so the same request can be made again afterwards. */
export function refuseIfAhead({ ahead_reason }: Pick<WalletRow, 'ahead_reason'>): void {
  if (!ahead_reason) return;
  const { code, message } = aheadFailure(ahead_reason);
  throw new ApiError(409, code, message);
}

/** For work that may have been carried out already, and so must neither go on nor fail. Its workflow tries again. */
export function waitForReconcile(reason: string): Unavailable {
  return new Unavailable(aheadFailure(reason).message);
}

/** For a payment that is in doubt. Its workflow waits until it has been cancelled. */
export function waitForOperator(paymentId: string): Unavailable {
  return new Unavailable(
    `${paymentId} was unfinished in a restored backup and may have been paid. It is never signed again: cancel it once you know`,
  );
}

/** Every wallet whose chain is ahead of its books, also those that have not found out yet. Changes nothing. */
export async function lookAtAllWallets({
  db,
  chain,
}: Pick<Services, 'db' | 'chain'>): Promise<Array<{ id: string; reason: string }>> {
  const ahead: Array<{ id: string; reason: string }> = [];
  for (let after: string | undefined = ''; after !== undefined; ) {
    const page: WalletRow[] = await db.rows(
      sql`select * from wallets where id > ${after} order by id limit ${WALLETS_PER_PAGE}`,
    );
    const accounts = await Promise.all(page.map((wallet) => readOnChain(chain, chainIdOf(wallet))));
    for (const [index, onChain] of accounts.entries()) {
      const wallet = page[index];
      // The books were read first, so what looks ahead is held against them once more.
      const reason =
        wallet && aheadReason(wallet, onChain) && aheadReason(await readWallet(db, wallet.id), onChain);
      if (reason) ahead.push({ id: wallet.id, reason });
    }
    after = page[WALLETS_PER_PAGE - 1]?.id;
  }
  return ahead;
}
