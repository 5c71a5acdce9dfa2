// What has happened to a float since its cursor. Nothing here changes the books, apart from `noteMove`.

import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Landed } from '../../rail.js';
import { ANY_PAYEE } from '../../recovery.js';
import { type Effects, senderIn } from '../node/effects.js';
import { successesAt } from '../node/history.js';
import { ifUnreadable, Unreadable } from '../node/unreadable.js';
import type { Sources } from '../solana.js';
import { tagInCall } from '../tags.js';
import type { Addressed } from '../wallets/addresses.js';

export interface Move extends Landed {
  change: bigint;
}

export interface Cursor extends Landed {
  balance: bigint;
}

/**
 * `known`: accounted for, or of no effect. `forgotten`: only our keys can have made it, and the books lack it. It is
 * either a draw or a return, or else money that has left the wallet. One that `isNoted` was not read from the node.
 */
export type FloatFinding = Move & { isNoted?: boolean } & (
    | { kind: 'known' }
    | { kind: 'unreadable' }
    | { kind: 'call'; paymentId: string }
    | { kind: 'deposit'; sender: string | null }
    | { kind: 'forgotten'; isInternal: boolean; tag: string | undefined; payees: string[] }
  );

export type Floating = Addressed & { float_account: string };

export function hasFloat(wallet: WalletRow): wallet is Floating {
  return wallet.float_account !== null;
}

export function noteMove(tx: Transaction, walletId: string, { signature, slot, change }: Move): void {
  tx.write(sql`
    insert into float_moves (wallet_id, signature, slot, change) values (${walletId}, ${signature}, ${slot}, ${change})
    on conflict do nothing`);
}

export function readCursor(db: Queryable, walletId: string): Promise<Cursor | undefined> {
  return db.first<Cursor>(
    sql`select signature, slot::float8, balance from float_cursors where wallet_id = ${walletId}`,
  );
}

async function explain(
  { db }: Sources,
  wallet: Floating,
  landed: Landed,
  { changes, signatures, label }: Effects,
): Promise<FloatFinding> {
  const move = { ...landed, change: changes.get(wallet.float_account)?.change ?? 0n };
  if (move.change === 0n) return { ...move, kind: 'known' };
  const { is_own, payment_id } = await db.one<{ is_own: boolean; payment_id: string | null }>(sql`
    select exists (
        select from chain_transactions where signature = ${landed.signature} and ${wallet.float_account} = any(books)
      ) as is_own, (
        select id from paid_calls join spends using (id)
        where spender_signature = any(${signatures}) and wallet_id = ${wallet.id} and state in ('reserved', 'charged') limit 1
      ) as payment_id`);
  if (is_own) return { ...move, kind: 'known' };
  if (payment_id) return { ...move, kind: 'call', paymentId: payment_id };
  // Anyone can pay into both accounts at once, but only our keys can take from either.
  const own = changes.get(wallet.token_account);
  if (move.change < 0n || (own && own.change < 0n)) {
    const payees = [...changes.values()]
      .filter(({ change }) => change > 0n)
      .map(({ owner }) => owner ?? ANY_PAYEE);
    return { ...move, kind: 'forgotten', isInternal: own !== undefined, tag: tagInCall(label), payees };
  }
  return { ...move, kind: 'deposit', sender: senderIn({ changes }) };
}

/** The successful transactions that named the float after `cursor`, oldest first. */
export async function* floatHistory(
  sources: Sources,
  wallet: Floating,
  cursor: Cursor | undefined,
): AsyncGenerator<FloatFinding> {
  const { db, chain } = sources;
  const listed = await successesAt(chain, wallet.float_account, cursor);
  if (listed.length === 0) return;
  const noted = await db.rows<Omit<Move, 'slot'>>(
    sql`select signature, change from float_moves where wallet_id = ${wallet.id}`,
  );
  const changes = new Map(noted.map(({ signature, change }) => [signature, change]));
  for (const landed of listed.reverse()) {
    const change = changes.get(landed.signature);
    if (change !== undefined) {
      yield { ...landed, change, kind: 'known', isNoted: true };
      continue;
    }
    const effects = await chain.effectsOf(landed.signature).catch(ifUnreadable);
    yield effects instanceof Unreadable
      ? { ...landed, change: 0n, kind: 'unreadable' }
      : await explain(sources, wallet, landed, effects);
  }
}
