import { newId } from '../../../contracts/ids.js';
import { keylessActor } from '../../../contracts/schemas/activity.js';
import { empty, sql } from '../../../platform/db/database.js';
import { accountOf } from '../../../store/accounts.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { isRegistered, readWallet, type WalletRow } from '../../../store/wallets.js';
import type { Landed } from '../../rail.js';
import { floatOf } from '../ledger/float-levels.js';
import type { Effects } from '../node/effects.js';
import { ifUnreadable, Unreadable } from '../node/unreadable.js';
import type { Solana } from '../solana.js';
import { isAddressed } from '../wallets/addresses.js';
import { depositIn } from './amount.js';
import { scanFloat } from './float-scan.js';
import { unexplainedSince } from './history.js';
import { bookArrival, forgottenWithdrawal, takeInTransfer, transferIn } from './transfers.js';
import { accountsWithRetries, dueForRetry, forgetUnread, noteUnread } from './unread.js';
import { type Booked, SELECT_BOOKED, type Watched } from './watched.js';

const ACCOUNTS_PER_ROUND = 1000;
/** How many of one account's transactions a poll reads, so that a flood there holds up no other account. */
const READS_PER_POLL = 100;

/** Stops every wallet whose money the transaction moved. */
async function markForgotten(solana: Solana, signature: string, { changes }: Effects): Promise<void> {
  const owners = [...changes.values()].filter(({ change }) => change !== 0n).map(({ owner }) => owner);
  const wallets = await solana.db.rows<{ id: string }>(
    sql`select id from wallets where address = any(${owners})`,
  );
  for (const { id } of wallets)
    await markOutOfSync(solana, id, `the database lacks transaction ${signature}`);
}

/** Books what a transaction deposited. One that cannot be read is set aside, so that it holds up no later one. */
async function look(
  solana: Solana,
  watched: Watched,
  { signature, slot }: Landed,
): Promise<'read' | 'unread' | 'forgotten'> {
  const found = await depositIn(solana, watched, signature).catch(ifUnreadable);
  if (found instanceof Unreadable) {
    solana.log.warn(
      { err: found, account: watched.token_account },
      'a transaction that may hold a deposit cannot be read',
    );
    await noteUnread(solana.db, watched.token_account, { signature, slot, reason: found.reason });
    return 'unread';
  }
  if (found.amount > 0n) await bookArrival(solana, watched, { signature, slot }, found);
  if (found.isGuardians && watched.wallet_id) {
    const requested_by = keylessActor('guardian', (await readWallet(solana.db, watched.wallet_id)).guardian);
    await takeInTransfer(
      solana,
      { ...transferIn(watched, newId('trf'), found.effects), requested_by },
      { signature, slot },
    );
  }
  const withdrawal = forgottenWithdrawal(watched, found);
  if (withdrawal) await takeInTransfer(solana, withdrawal, { signature, slot });
  if (withdrawal || !found.isForgotten) return 'read';
  if (found.transferId || !watched.wallet_id) await markForgotten(solana, signature, found.effects);
  else await markOutOfSync(solana, watched.wallet_id, `the database lacks transaction ${signature}`);
  // A treasury's share of it is taken in with the wallet's.
  return watched.wallet_id ? 'forgotten' : 'read';
}

async function retryUnread(solana: Solana, watched: Watched): Promise<void> {
  for (const landed of await dueForRetry(solana.db, watched.token_account)) {
    if ((await look(solana, watched, landed)) === 'read')
      await forgetUnread(solana.db, watched.token_account, landed.signature);
  }
}

/** The cursor stays before a forgotten transaction, since `purser reconcile` goes on from there. */
export async function scan(
  solana: Solana,
  watched: Watched,
  maxReads = Number.POSITIVE_INFINITY,
): Promise<void> {
  const { unexplained, pass } = await unexplainedSince(solana, watched.token_account);
  for (const landed of unexplained.slice(0, maxReads)) {
    if ((await look(solana, watched, landed)) === 'forgotten') return;
  }
  await pass(unexplained.length > maxReads ? unexplained[maxReads - 1] : undefined);
}

/** Whether the books cannot explain that an account holds this much. */
export function isOff({ balance, leaving }: Booked, held: bigint): boolean {
  return held > balance || held < balance - leaving;
}

/** Balances are read a hundred to a call. Only an account that disagrees with the books costs calls of its own. */
async function disagrees({ chain }: Solana, booked: Booked): Promise<boolean> {
  return isOff(booked, await chain.balanceOf(booked.token_account));
}

export function scanBooked(
  solana: Solana,
  booked: Watched & { is_float: boolean },
  maxReads?: number,
): Promise<unknown> {
  return booked.is_float && booked.wallet_id
    ? scanFloat(solana, booked.wallet_id, maxReads)
    : scan(solana, booked, maxReads);
}

export async function noticeDepositsOf(solana: Solana, wallet: WalletRow): Promise<void> {
  if (!isRegistered(wallet) || !isAddressed(wallet)) return;
  const { id, float_account } = wallet;
  const own = {
    ...wallet,
    wallet_id: id,
    leaving: 0n,
    is_float: false,
    balance: accountOf(wallet, 'solana').balance,
  };
  const floats = float_account
    ? [{ ...own, is_float: true, token_account: float_account, balance: floatOf(wallet).balance }]
    : [];
  await Promise.all(
    [own, ...floats].map(async (booked) => (await disagrees(solana, booked)) && scanBooked(solana, booked)),
  );
}

/** Looks once at every treasury, wallet and float, or at `only` those. Returns the accounts that it had to scan. */
export async function pollAccounts(solana: Solana, signal: AbortSignal, only?: string[]): Promise<string[]> {
  const toRetry = await accountsWithRetries(solana.db);
  const isWanted = only ? sql`and token_account = any(${only})` : empty;
  const scanned: string[] = [];
  for (let after = ''; ; ) {
    const round = await solana.db.rows<Booked>(sql`
      ${SELECT_BOOKED} where token_account > ${after} ${isWanted} order by token_account limit ${ACCOUNTS_PER_ROUND}`);
    const verdicts = await Promise.all(round.map((booked) => disagrees(solana, booked)));
    for (const [index, booked] of round.entries()) {
      signal.throwIfAborted();
      // One account's trouble must not hide the deposits of the others. The next poll tries it again.
      const warn = (err: unknown): void =>
        solana.log.warn({ err, account: booked.token_account }, 'a deposit scan failed');
      if (toRetry.has(booked.token_account)) await retryUnread(solana, booked).catch(warn);
      if (!verdicts[index]) continue;
      scanned.push(booked.token_account);
      await scanBooked(solana, booked, READS_PER_POLL).catch(warn);
    }
    if (round.length < ACCOUNTS_PER_ROUND) return scanned;
    after = round.at(-1)?.token_account ?? after;
  }
}
