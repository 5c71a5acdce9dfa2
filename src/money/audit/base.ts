// The audit's side on Base. Null stands for what cannot be compared while work is under way.

import { isDeepStrictEqual } from 'node:util';
import { formatAmount, totalOf } from '../../contracts/amount.js';
import type { EvmNetwork } from '../../networks/evm.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { findAuthorization } from '../authorizations/store.js';
import { readBaseTreasury } from '../orgs/base-treasury.js';
import { readOrg } from '../orgs/store.js';
import type { PaymentRow } from '../payments/store.js';
import type { WalletRow } from '../wallets/store.js';
import { againstChain, againstRows, amounts, type Mismatch, type Sources, unless } from './finding.js';

type Columns = Pick<WalletRow, 'base_balance' | 'base_reserved' | 'base_withdrawing' | 'base_unsafe'>;

/** A wallet's columns for Base, and beside each what its rows add up to, from one snapshot. */
export type BaseBooks = Columns & { [Name in keyof Columns as `summed_${Name}`]: bigint } & {
  base_address: string;
};

export function readBaseBooks(db: Queryable, walletId: string): Promise<BaseBooks | undefined> {
  return db.first<BaseBooks>(sql`
    select w.base_address, w.base_balance, w.base_reserved, w.base_withdrawing, w.base_unsafe,
      s.reserved as summed_base_reserved, s.unsafe as summed_base_unsafe, t.withdrawing as summed_base_withdrawing,
      (t.net - s.charged + (select coalesce(sum(amount), 0) from deposits where wallet_id = w.id and network = 'base')
        - (select coalesce(sum(amount), 0) from ledger_gaps where wallet_id = w.id and network = 'base'))::bigint as summed_base_balance
    from wallets w, lateral (
      select coalesce(sum(s.amount) filter (where state = 'charged'), 0) as charged,
        coalesce(sum(s.amount) filter (where state = 'charged' and not is_final), 0)::bigint as unsafe,
        coalesce(sum(s.amount) filter (where state in ('awaiting_approval', 'reserved')), 0)::bigint as reserved
      from payments p join spends s using (id) left join authorizations using (id) where p.wallet_id = w.id and network = 'base'
    ) s, lateral (
      select coalesce(sum(case kind when 'funding' then amount else -amount end) filter (where status = 'confirmed'), 0) as net,
        coalesce(sum(amount) filter (where status = 'pending' and kind = 'withdrawal'), 0)::bigint as withdrawing
      from transfers where wallet_id = w.id and network = 'base'
    ) t where w.id = ${walletId} and w.base_address is not null`);
}

/** What has come to an address in blocks whose logs are not read yet. */
async function unreadInflow({ db }: Sources, base: EvmNetwork, address: string): Promise<bigint> {
  const { block } = await db.one<{ block: number }>(sql`select block::float8 from base_cursor`);
  const latest = await base.height('latest');
  let inflow = 0n;
  for (let from = block + 1; from <= latest; ) {
    const { logs, upTo } = await base.transfers([address], from, latest);
    inflow += totalOf(logs.filter(({ payee }) => payee === address));
    from = upTo + 1;
  }
  return inflow;
}

async function compareBalance(
  sources: Sources,
  address: string,
  readBooked: () => Promise<bigint | undefined>,
): Promise<Mismatch[] | null> {
  const { db, base } = sources;
  if (!base)
    return [{ field: 'base', message: 'it has books on Base, which cannot be checked without BASE_RPC_URL' }];
  const booked = (await readBooked()) ?? 0n;
  const held = await base.balanceOf(address);
  if (held === booked) return [];
  const isUnderWay = await db.first(sql`
    select from authorizations where not is_final and ${address} in (payer, payee) and not starts_with(id, 'sale_') limit 1`);
  if (isUnderWay || (held > booked && (await unreadInflow(sources, base, address)) >= held - booked))
    return null;
  return isDeepStrictEqual(await readBooked(), booked)
    ? againstChain({ base_balance: amounts(booked, held) })
    : null;
}

export async function compareBaseWallet(sources: Sources, walletId: string): Promise<Mismatch[] | null> {
  const books = await readBaseBooks(sources.db, walletId);
  if (!books) return [];
  const sums = againstRows({
    base_balance: amounts(books.base_balance, books.summed_base_balance),
    base_reserved: amounts(books.base_reserved, books.summed_base_reserved),
    base_withdrawing: amounts(books.base_withdrawing, books.summed_base_withdrawing),
    base_unsafe: amounts(books.base_unsafe, books.summed_base_unsafe),
  });
  if (sums.length > 0 || (!sources.base && books.base_balance === 0n)) return sums;
  const readBooked = async (): Promise<bigint> =>
    (await sources.db.one<Columns>(sql`select base_balance from wallets where id = ${walletId}`))
      .base_balance;
  return compareBalance(sources, books.base_address, readBooked);
}

export async function compareBaseTreasury(sources: Sources, orgId: string): Promise<Mismatch[] | null> {
  const { db } = sources;
  const { base_address } = await readOrg(db, orgId);
  const readBooked = async (): Promise<bigint> => (await readBaseTreasury(db, orgId)).balance;
  if (!base_address || (!sources.base && (await readBooked()) === 0n)) return [];
  const strays = await db.rows<{ signature: string; amount: bigint; payer: string }>(sql`
    select signature, amount, payer from base_strays where org_id = ${orgId} and booked_as is null limit 100`);
  if (strays.length === 0) return compareBalance(sources, base_address, readBooked);
  return strays.map(({ signature, amount, payer }) => ({
    field: 'base',
    message: `the database lacks transaction ${signature}, which took ${formatAmount(amount)} USDC from ${payer}`,
  }));
}

/** A payment that is settled and safe names the transaction that paid its authorization, whose terms are its own. */
export async function compareBasePayment({ db, base }: Sources, row: PaymentRow): Promise<Mismatch[]> {
  if (row.network !== 'base' || row.status !== 'settled' || !base) return [];
  const stored = await findAuthorization(db, row.id);
  if (!stored) return [{ field: 'status', message: 'it is settled, and has no authorization' }];
  if (!stored.isFinal || !stored.landing) return [];
  const landed = await base.paidIn(
    { ...stored, payee: row.payee, amount: row.amount },
    stored.landing.signature,
  );
  return unless(
    landed !== undefined,
    'signature',
    `transaction ${stored.landing.signature} has no such transfer on Base`,
  );
}
