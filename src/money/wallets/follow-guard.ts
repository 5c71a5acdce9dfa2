// A guardian acts on the chain and tells Purser nothing, so the accounts of wallets that may have one are read for it.

import { keylessActor } from '../../contracts/schemas/activity.js';
import { emit } from '../../events/log/emit.js';
import { type AgentWallet, decodeWallet } from '../../networks/solana/program/index.js';
import { DAILY_WINDOW_SECONDS } from '../../networks/solana/program/limits.js';
import { logActivity } from '../../platform/activity.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { unlessSlow } from '../../platform/unless-slow.js';
import { readOrg } from '../orgs/store.js';
import type { Services } from '../services.js';
import { freezeWith, lockFreezes, thaw } from './freezes.js';
import { pendingOutflow } from './guard.js';
import { presentWallet, sourceOf } from './present.js';
import { chainIdOf, isRegistered, lockWallet, readWallet, saveChanged, type WalletRow } from './store.js';
import { workflowOf } from './workflow.js';

const WALLETS_PER_ROUND = 1000;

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
  services: Services,
  tx: Transaction,
  before: WalletRow,
  account: AgentWallet,
): Promise<void> {
  const { guard } = account;
  const org = await readOrg(tx, before.org_id);
  const guardian = guard.isSet ? String(guard.guardian) : null;
  const actor = keylessActor('guardian', guardian ?? before.guardian);
  const isOurs = account.owner.toBase58() === org.owner_address;
  let wallet = saveChanged(tx, before, {
    ...before,
    ...windowOf(account),
    is_watched: true,
    guardian,
    guard_version: BigInt(guard.version),
    guard_cap: guard.dailyCap,
    guard_frozen: guard.isFrozen || !isOurs,
  });
  if (wallet.guard_frozen)
    wallet = freezeWith(services, tx, wallet, {
      cause: 'guardian',
      actor,
      reason: 'guardian',
      canSign: isOurs,
    });
  else if (wallet.frozen_with === 'guardian') wallet = await thaw(services, tx, wallet, org, 'guardian');
  const fields = {
    guardian,
    daily_cap: guard.dailyCap,
    frozen: guard.isFrozen,
    owner: account.owner.toBase58(),
  };
  logActivity(tx, { orgId: org.id, actor, action: 'guard.changed', subjectId: wallet.id, fields });
  emit(services, tx, sourceOf(wallet, wallet.id), {
    type: 'wallet.guard_changed',
    data: presentWallet(wallet),
  });
  services.workflows.start(tx, workflowOf(wallet, `guard-${guard.version}`));
}

/** `books` must have been read before the chain is. */
export async function followGuard(services: Services, books: WalletRow): Promise<void> {
  const { chain, db } = services;
  if (!isRegistered(books)) return;
  const stored = await chain.account(chain.program.addresses.wallet(chainIdOf(books)));
  if (!stored?.data.length) return;
  const account = decodeWallet(stored.data);
  const isNews = ({ guard_version }: WalletRow): boolean => account.guard.version > guard_version;
  if (!isNews(books) && !isCountOff(books, account)) return;
  await db.transaction(async (tx) => {
    lockFreezes(tx, books.org_id, 'shared');
    const wallet = await lockWallet(tx, books.id);
    if (isNews(wallet)) await bookChange(services, tx, wallet, account);
    else if (wallet.guard_spent === books.guard_spent && isCountOff(wallet, account))
      saveChanged(tx, wallet, { ...wallet, ...windowOf(account) });
  });
}

/** For a route. Answers the wallet as the chain has it now, or as the books do if the node is slow. */
export async function refreshGuard(services: Services, wallet: WalletRow): Promise<WalletRow> {
  if (!wallet.is_watched) return wallet;
  await unlessSlow(followGuard(services, wallet));
  return readWallet(services.db, wallet.id);
}

export async function followGuards(services: Services, signal: AbortSignal): Promise<void> {
  for (let after: string | undefined = ''; after !== undefined; ) {
    signal.throwIfAborted();
    const round: WalletRow[] = await services.db.rows(
      sql`select * from wallets where is_watched and id > ${after} order by id limit ${WALLETS_PER_ROUND}`,
    );
    await Promise.all(round.map((wallet) => followGuard(services, wallet)));
    after = round[WALLETS_PER_ROUND - 1]?.id;
  }
}
