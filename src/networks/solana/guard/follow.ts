// A guardian acts on the chain and tells Purser nothing, so Purser reads the account of every wallet that may have one.

import { sql, type Transaction } from '../../../platform/db/database.js';
import { readOrg } from '../../../store/orgs.js';
import { isRegistered, saveChanged, type WalletRow, walletPages } from '../../../store/wallets.js';
import { type AgentWallet, DAILY_WINDOW_SECONDS, decodeWallet } from '../program/index.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { pendingOutflow } from './cap.js';

function windowOf({ guard }: AgentWallet): Pick<WalletRow, 'guard_spent' | 'guard_window_start'> {
  return { guard_spent: guard.spent, guard_window_start: BigInt(guard.windowStart) };
}

/** The chain's count includes what has landed and is still reserved here, so it is exact only while nothing is. */
function isCountOff(books: WalletRow, account: AgentWallet): boolean {
  const { guard_spent, guard_window_start } = windowOf(account);
  // The books' start is an estimate. Were they to miss the chain's next window, they would later forget what is in it.
  const later = Number(guard_window_start - books.guard_window_start);
  if (later > DAILY_WINDOW_SECONDS / 2 && later < DAILY_WINDOW_SECONDS) return true;
  return (
    pendingOutflow(books) === 0n &&
    (guard_spent !== books.guard_spent || guard_window_start !== books.guard_window_start)
  );
}

async function bookChange(
  solana: Solana,
  tx: Transaction,
  before: WalletRow,
  account: AgentWallet,
): Promise<void> {
  const { guard } = account;
  const org = await readOrg(tx, before.org_id);
  const guardian = guard.isSet ? String(guard.guardian) : null;

  const isOurs = account.owner.toBase58() === org.owner_address;
  const wallet = saveChanged(tx, before, {
    ...before,
    ...windowOf(account),
    is_watched: true,
    guardian,
    guard_version: BigInt(guard.version),
    guard_cap: guard.dailyCap,
    guard_frozen: guard.isFrozen || !isOurs,
  });
  const change = {
    guardian: guardian ?? before.guardian,
    owner: account.owner.toBase58(),
    isOurs,
    isFrozen: guard.isFrozen,
  };
  await solana.core.followGuard(tx, wallet, change);
}

/** `books` must have been read before the chain is. */
export async function followGuardian(solana: Solana, books: WalletRow): Promise<void> {
  const { chain, db } = solana;
  if (!isRegistered(books)) return;
  const stored = await chain.account(chain.program.addresses.wallet(chainIdOf(books)));
  if (!stored?.data.length) return;
  const account = decodeWallet(stored.data);
  const isNews = ({ guard_version }: WalletRow): boolean => account.guard.version > guard_version;
  if (!isNews(books) && !isCountOff(books, account)) return;
  await db.transaction(async (tx) => {
    const wallet = await solana.core.lockStatus(tx, books);
    if (isNews(wallet)) await bookChange(solana, tx, wallet, account);
    else if (wallet.guard_spent === books.guard_spent && isCountOff(wallet, account))
      saveChanged(tx, wallet, { ...wallet, ...windowOf(account) });
  });
}

export async function followGuardians(solana: Solana, signal: AbortSignal): Promise<void> {
  for await (const page of walletPages(solana.db, sql`is_watched`)) {
    signal.throwIfAborted();
    await Promise.all(page.map((wallet) => followGuardian(solana, wallet)));
  }
}
