import type { Landed } from '../../networks/network.js';
import { withRetries } from '../../networks/solana/connection.js';
import { balanceSince } from '../../networks/solana/history.js';
import { ifUnreadable } from '../../networks/unreadable.js';
import { type Database, type Sql, sql } from '../../platform/db/database.js';
import { sharedRuns } from '../../platform/shared-runs.js';
import { untilRestored } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { markAhead } from '../wallets/ahead.js';
import { readWallet } from '../wallets/store.js';
import {
  type Cursor,
  type Finding,
  type Floating,
  floatHistory,
  hasFloat,
  type Move,
  noteMove,
  readCursor,
} from './float-history.js';
import { bookDeposit } from './store.js';

/** Only the call's own workflow books it, once the seller's answer is stored. */
function noteLanding(db: Database, walletId: string, paymentId: string, move: Move): Promise<void> {
  return db.transaction(async (tx) => {
    const landing: Landed = { signature: move.signature, slot: move.slot };
    // A restore may have taken the call's transfer away since it was found.
    const isKnown = await tx.run(sql`
      update paid_calls set landing = coalesce(landing, ${landing}) where id = ${paymentId} and spender_signature is not null`);
    if (isKnown) noteMove(tx, walletId, move);
  });
}

/** Does what a finding calls for, unless it is forgotten. */
export async function follow(services: Services, wallet: Floating, found: Finding): Promise<void> {
  if (found.kind === 'call') await noteLanding(services.db, wallet.id, found.paymentId, found);
  if (found.kind !== 'deposit') return;
  const watched = { ...wallet, wallet_id: wallet.id, token_account: wallet.float_account };
  await bookDeposit(services, watched, { ...found, amount: found.change });
}

async function moveCursor(
  db: Database,
  walletId: string,
  from: Cursor | undefined,
  to: Cursor,
  isSameDatabase: Sql,
): Promise<void> {
  await db.run(sql`
    with moved as (
      insert into float_cursors select ${walletId}, ${to.signature}, ${to.slot}, ${to.balance} where ${isSameDatabase}
      on conflict (wallet_id) do update set signature = excluded.signature, slot = excluded.slot, balance = excluded.balance
      where float_cursors.signature = ${from?.signature ?? ''} returning slot
    ) delete from float_moves where wallet_id = ${walletId} and slot < (select slot from moved)`);
}

/** For a cursor that the node's history no longer reaches: whether the books, at rest, have this very balance. */
async function isBookedWhole(
  { db, chain }: Services,
  before: Floating,
  cursor: Cursor | undefined,
  balance: bigint,
): Promise<boolean> {
  const now = await readWallet(db, before.id);
  const isAtRest = [before, now].every(
    (wallet) => wallet.float_balance === balance && wallet.float_moving === 0n,
  );
  return (
    isAtRest && (await withRetries(() => chain.connection.getFirstAvailableBlock())) > (cursor?.slot ?? 0)
  );
}

/** So that the next scan goes on where this one stops. The cursor moves only once the whole list adds up. */
async function noteRead(db: Database, walletId: string, moves: Move[], isSameDatabase: Sql): Promise<void> {
  await db.run(sql`
    insert into float_moves (wallet_id, signature, slot, change)
    select ${walletId}, * from unnest(${moves.map(({ signature }) => signature)}::text[],
      ${moves.map(({ slot }) => slot)}::bigint[], ${moves.map(({ change }) => change)}::bigint[])
    where ${isSameDatabase} on conflict do nothing`);
}

async function scan(services: Services, walletId: string, maxReads: number): Promise<number> {
  const { db, network } = services;
  const isSameDatabase = await untilRestored(db);
  const [wallet, cursor] = await Promise.all([readWallet(db, walletId), readCursor(db, walletId)]);
  if (!hasFloat(wallet)) return 0;
  let expected = cursor?.balance ?? 0n;
  let newest: Landed | undefined;
  const read: Move[] = [];
  for await (const found of floatHistory(services, wallet, cursor)) {
    if (found.kind === 'forgotten') {
      await markAhead(services, walletId, `the database lacks transaction ${found.signature} of its float`);
      return 0;
    }
    await follow(services, wallet, found);
    expected += found.change;
    newest = found;
    if (found.isNoted || found.kind === 'unreadable' || read.push(found) < maxReads) continue;
    await noteRead(db, walletId, read, isSameDatabase);
    return 0;
  }

  // A node may leave transactions out of a list. The list is whole if it adds up to the balance.
  const present = await balanceSince(services.chain, wallet.float_account, (newest ?? cursor)?.slot ?? 0);
  if (present.balance === expected || (await isBookedWhole(services, wallet, cursor, present.balance))) {
    if (newest)
      await moveCursor(db, walletId, cursor, { ...newest, balance: present.balance }, isSameDatabase);
    return present.slot;
  }
  if (!newest) return 0;
  // A busy float has moved on by now. Its newest transaction says what it held then.
  const effects = await network.effectsOf(newest.signature).catch(ifUnreadable);
  if (!('changes' in effects) || effects.changes.get(wallet.float_account)?.balance !== expected) return 0;
  await moveCursor(db, walletId, cursor, { ...newest, balance: expected }, isSameDatabase);
  return newest.slot - 1;
}

const scans = sharedRuns<number>();

/**
 * Finds the calls that were collected, books deposits, and stops the wallet at an outflow that the books lack.
 * Answers the slot up to which the float's whole balance is explained, or 0.
 */
export function scanFloat(
  services: Services,
  walletId: string,
  maxReads = Number.POSITIVE_INFINITY,
): Promise<number> {
  return scans(services, walletId, new AbortController().signal, () => scan(services, walletId, maxReads));
}
