import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Effects, Landed } from '../../networks/network.js';
import { ifUnreadable, Unreadable } from '../../networks/unreadable.js';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { markAhead } from '../wallets/ahead.js';
import { isRegistered, type WalletRow } from '../wallets/store.js';
import { depositIn } from './amount.js';
import { noticeBaseDepositsOf } from './base-logs.js';
import { scanFloat } from './float-scan.js';
import { bookGuardianWithdrawal } from './guardian-withdrawal.js';
import { unexplainedSince } from './history.js';
import { bookDeposit } from './store.js';
import { forgottenWithdrawal } from './treasury-withdrawal.js';
import { accountsWithRetries, dueForRetry, forgetUnread, noteUnread } from './unread.js';
import { type Booked, SELECT_BOOKED, type Watched } from './watched.js';

const ACCOUNTS_PER_ROUND = 1000;
/** How many of one account's transactions a poll reads, so that a flood there holds up no other account. */
const READS_PER_POLL = 100;

/** Stops every wallet whose money the transaction moved. */
async function markForgotten(services: Services, signature: string, { changes }: Effects): Promise<void> {
  const owners = [...changes.values()].filter(({ change }) => change !== 0n).map(({ owner }) => owner);
  const wallets = await services.db.rows<{ id: string }>(
    sql`select id from wallets where address = any(${owners})`,
  );
  for (const { id } of wallets) await markAhead(services, id, `the database lacks transaction ${signature}`);
}

/** Books what a transaction deposited. One that cannot be read is set aside, so that it holds up no later one. */
async function look(
  services: Services,
  watched: Watched,
  { signature, slot }: Landed,
): Promise<'read' | 'unread' | 'forgotten'> {
  const found = await depositIn(services, watched, signature).catch(ifUnreadable);
  if (found instanceof Unreadable) {
    services.log.warn(
      { err: found, account: watched.token_account },
      'a transaction that may hold a deposit cannot be read',
    );
    await noteUnread(services.db, watched.token_account, { signature, slot, reason: found.reason });
    return 'unread';
  }
  if (found.amount > 0n) await bookDeposit(services, watched, { signature, slot, ...found });
  if (found.isGuardians && watched.wallet_id)
    await bookGuardianWithdrawal(services, watched.wallet_id, { signature, slot }, found.effects);
  const takeIn = forgottenWithdrawal(services, watched, { signature, slot }, found);
  await takeIn?.();
  if (takeIn || !found.isForgotten) return 'read';
  if (found.transferId || !watched.wallet_id) await markForgotten(services, signature, found.effects);
  else await markAhead(services, watched.wallet_id, `the database lacks transaction ${signature}`);
  // A treasury's share of it is taken in with the wallet's.
  return watched.wallet_id ? 'forgotten' : 'read';
}

async function retryUnread(services: Services, watched: Watched): Promise<void> {
  for (const landed of await dueForRetry(services.db, watched.token_account)) {
    if ((await look(services, watched, landed)) === 'read')
      await forgetUnread(services.db, watched.token_account, landed.signature);
  }
}

/** The cursor stays before a forgotten transaction, since `purser reconcile` goes on from there. */
export async function scan(
  services: Services,
  watched: Watched,
  maxReads = Number.POSITIVE_INFINITY,
): Promise<void> {
  const { unexplained, pass } = await unexplainedSince(services, watched.token_account);
  for (const landed of unexplained.slice(0, maxReads)) {
    if ((await look(services, watched, landed)) === 'forgotten') return;
  }
  await pass(unexplained.length > maxReads ? unexplained[maxReads - 1] : undefined);
}

/** Balances are read a hundred to a call. Only an account that disagrees with the books costs calls of its own. */
async function disagrees(
  { network }: Services,
  { token_account, balance, leaving }: Booked,
): Promise<boolean> {
  const actual = await network.balanceOf(token_account);
  return actual > balance || actual < balance - leaving;
}

export function scanBooked(
  services: Services,
  booked: Watched & { is_float: boolean },
  maxReads?: number,
): Promise<unknown> {
  return booked.is_float && booked.wallet_id
    ? scanFloat(services, booked.wallet_id, maxReads)
    : scan(services, booked, maxReads);
}

export async function noticeDepositsOf(
  services: Services,
  wallet: WalletRow,
  network: NetworkName = 'solana',
): Promise<void> {
  if (wallet.ahead_reason) return;
  if (network === 'base') return noticeBaseDepositsOf(services, wallet);
  if (!isRegistered(wallet)) return;
  const { id, float_account, float_balance } = wallet;
  const own = {
    ...wallet,
    wallet_id: id,
    leaving: 0n,
    is_float: false,
    balance: wallet.balance - float_balance,
  };
  const floats = float_account
    ? [{ ...own, is_float: true, token_account: float_account, balance: float_balance }]
    : [];
  await Promise.all(
    [own, ...floats].map(
      async (booked) => (await disagrees(services, booked)) && scanBooked(services, booked),
    ),
  );
}

/** Looks at every treasury, wallet and float once. Answers how many it had to scan. */
export async function noticeDeposits(services: Services, signal: AbortSignal): Promise<number> {
  const toRetry = await accountsWithRetries(services.db);
  let scanned = 0;
  for (let after = ''; ; ) {
    const round = await services.db.rows<Booked>(sql`
      ${SELECT_BOOKED} where token_account > ${after} order by token_account limit ${ACCOUNTS_PER_ROUND}`);
    const verdicts = await Promise.all(round.map((booked) => disagrees(services, booked)));
    for (const [index, booked] of round.entries()) {
      signal.throwIfAborted();
      // One account's trouble must not hide the deposits of the others. The next poll tries it again.
      const warn = (err: unknown): void =>
        services.log.warn({ err, account: booked.token_account }, 'a deposit scan failed');
      if (toRetry.has(booked.token_account)) await retryUnread(services, booked).catch(warn);
      if (!verdicts[index]) continue;
      scanned += 1;
      await scanBooked(services, booked, READS_PER_POLL).catch(warn);
    }
    if (round.length < ACCOUNTS_PER_ROUND) return scanned;
    after = round.at(-1)?.token_account ?? after;
  }
}
