import { type Queryable, sql } from '../../platform/db/database.js';
import type { WalletRow } from '../wallets/store.js';
import { againstRows, amounts, type Mismatch } from './finding.js';

/** A wallet with the totals of its rows, all from one snapshot. */
export interface WalletBooks extends WalletRow {
  owner_address: string;
  /** Funded, deposited and received from escrows, less withdrawn. */
  net_received: bigint;
  /** Settled, locked in an open escrow, or gone in a gap of its ledger. */
  charged: bigint;
  settled_volume: bigint;
  /** Settlements and violations that have a record. */
  recorded: bigint;
  open_amount: bigint;
  open_calls: bigint;
  open_withdrawals: bigint;
  open_in_float: bigint;
  signed_in_float: bigint;
  /** Spends and transfers whose transaction may be on its way. */
  under_way: bigint;
  /** Shows movement where a funding and a withdrawal cancel out. */
  transfers: bigint;
}

export function readBooks(db: Queryable, ids: string[]): Promise<WalletBooks[]> {
  return db.rows<WalletBooks>(sql`
    select w.*, o.owner_address, (s.charged + c.charged + g.forgotten)::bigint as charged, s.settled_volume, s.recorded,
      s.open_amount + c.open_amount as open_amount, s.open_calls + c.open_calls as open_calls, c.open_in_float,
      c.signed_in_float, t.open_withdrawals, t.transfers,
      s.under_way + t.under_way + c.under_way + (select count(plan) from ledgers where wallet_id = w.id) as under_way,
      (t.net + d.deposited + e.received)::bigint as net_received
    from wallets w join organisations o on o.id = w.org_id,
    lateral (
      select coalesce(sum(amount) filter (where state = 'charged'), 0)::bigint as charged,
        coalesce(sum(amount) filter (where state = 'charged' and record_address is not null), 0)::bigint as settled_volume,
        count(record_address) filter (where state in ('charged', 'blocked')) as recorded,
        coalesce(sum(amount) filter (where state in ('awaiting_approval', 'reserved')), 0)::bigint as open_amount,
        count(*) filter (where state in ('awaiting_approval', 'reserved')) as open_calls,
        count(*) filter (where state in ('reserved', 'blocked') and record_address is null) as under_way
      from spends where wallet_id = w.id and sequence is not null
    ) s,
    lateral (
      select coalesce(sum(amount) filter (where state = 'charged' and network = 'solana'), 0)::bigint as charged,
        coalesce(sum(amount) filter (where state in ('awaiting_approval', 'reserved')), 0)::bigint as open_amount,
        count(*) filter (where state in ('awaiting_approval', 'reserved')) as open_calls,
        coalesce(sum(amount) filter (where state = 'reserved' and via = 'float'), 0)::bigint as open_in_float,
        coalesce(sum(amount) filter (where state = 'reserved' and exists (
          select from paid_calls where id = p.id and spender_signature is not null)), 0)::bigint as signed_in_float,
        count(*) filter (where state = 'reserved') as under_way
      from payments p join spends using (id) where coalesce(w.ledger_address, w.base_address) is not null and p.wallet_id = w.id and sequence is null
    ) c,
    lateral (select coalesce(sum(amount), 0) as forgotten from ledger_gaps where wallet_id = w.id and network = 'solana') g,
    lateral (
      select coalesce(sum(case kind when 'funding' then amount else -amount end) filter (where status = 'confirmed'), 0) as net,
        coalesce(sum(amount) filter (where status = 'pending' and kind = 'withdrawal'), 0)::bigint as open_withdrawals,
        count(*) as transfers, count(*) filter (where status = 'pending') as under_way
      from transfers where wallet_id = w.id and network = 'solana'
    ) t,
    lateral (select coalesce(sum(amount), 0) as deposited from deposits where wallet_id = w.id and network = 'solana') d,
    lateral (
      select coalesce(sum(amount), 0) as received from escrows join spends using (id)
      where to_wallet_id = w.id and status = 'released'
    ) e
    where w.id = any(${ids}) order by w.id`);
}

export function compareTotals(books: WalletBooks): Mismatch[] {
  return againstRows({
    balance: amounts(books.balance, books.net_received - books.charged),
    reserved: amounts(books.reserved, books.open_amount),
    reserved_calls: [books.reserved_calls, books.open_calls],
    float_reserved: amounts(books.float_reserved, books.open_in_float),
    float_signed: amounts(books.float_signed, books.signed_in_float),
    withdrawing: amounts(books.withdrawing, books.open_withdrawals),
  });
}
