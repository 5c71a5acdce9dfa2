import { type Database, type Sql, sql } from '../../../platform/db/database.js';
import { sharedRuns } from '../../../platform/shared-runs.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { untilRestored } from '../../../store/restores.js';
import { readWallet } from '../../../store/wallets.js';
import type { Landed } from '../../rail.js';
import { floatOf } from '../ledger/float-levels.js';
import { withRetries } from '../node/connection.js';
import { balanceSince } from '../node/history.js';
import { ifUnreadable } from '../node/unreadable.js';
import type { Solana } from '../solana.js';
import {
  type Cursor,
  type FloatFinding,
  type Floating,
  floatHistory,
  hasFloat,
  type Move,
  noteMove,
  readCursor,
} from './float-history.js';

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
export async function followFinding(solana: Solana, wallet: Floating, found: FloatFinding): Promise<void> {
  if (found.kind === 'call') await noteLanding(solana.db, wallet.id, found.paymentId, found);
  if (found.kind !== 'deposit') return;
  const { signature, slot, sender, change: amount } = found;
  const into = { org_id: wallet.org_id, wallet_id: wallet.id, token_account: wallet.float_account };
  await solana.core.bookDeposit({
    ...into,
    network: 'solana',
    pocket: 'float',
    signature,
    slot,
    sender,
    amount,
  });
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
  { db, chain }: Solana,
  before: Floating,
  cursor: Cursor | undefined,
  balance: bigint,
): Promise<boolean> {
  const now = await readWallet(db, before.id);
  const isAtRest = [before, now].every(
    (wallet) => floatOf(wallet).balance === balance && wallet.float_moving === 0n,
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

async function scan(solana: Solana, walletId: string, maxReads: number): Promise<number> {
  const { db, chain } = solana;
  const isSameDatabase = await untilRestored(db);
  const [wallet, cursor] = await Promise.all([readWallet(db, walletId), readCursor(db, walletId)]);
  if (!hasFloat(wallet)) return 0;
  let expected = cursor?.balance ?? 0n;
  let newest: Landed | undefined;
  const read: Move[] = [];
  for await (const found of floatHistory(solana, wallet, cursor)) {
    if (found.kind === 'forgotten') {
      await markOutOfSync(solana, walletId, `the database lacks transaction ${found.signature} of its float`);
      return 0;
    }
    await followFinding(solana, wallet, found);
    expected += found.change;
    newest = found;
    if (found.isNoted || found.kind === 'unreadable' || read.push(found) < maxReads) continue;
    await noteRead(db, walletId, read, isSameDatabase);
    return 0;
  }

  // A node may leave transactions out of a list. The list is whole if it adds up to the balance.
  const present = await balanceSince(solana.chain, wallet.float_account, (newest ?? cursor)?.slot ?? 0);
  if (present.balance === expected || (await isBookedWhole(solana, wallet, cursor, present.balance))) {
    if (newest)
      await moveCursor(db, walletId, cursor, { ...newest, balance: present.balance }, isSameDatabase);
    return present.slot;
  }
  if (!newest) return 0;
  // A busy float has moved on by now. Its newest transaction says what it held then.
  const effects = await chain.effectsOf(newest.signature).catch(ifUnreadable);
  if (!('changes' in effects) || effects.changes.get(wallet.float_account)?.balance !== expected) return 0;
  await moveCursor(db, walletId, cursor, { ...newest, balance: expected }, isSameDatabase);
  return newest.slot - 1;
}

const scans = sharedRuns<number>();

/**
 * Finds the calls that were collected, books deposits, and stops the wallet at an outflow that the books lack.
 * Returns the slot up to which the float's whole balance is explained, or 0.
 */
export function scanFloat(
  solana: Solana,
  walletId: string,
  maxReads = Number.POSITIVE_INFINITY,
): Promise<number> {
  return scans(solana, walletId, new AbortController().signal, () => scan(solana, walletId, maxReads));
}
