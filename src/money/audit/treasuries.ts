import { isDeepStrictEqual } from 'node:util';
import { tokenAccountOf } from '../../networks/solana/program/index.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import type { Watched } from '../deposits/watched.js';
import { treasuryTransfers } from '../orgs/store.js';
import { compareBaseTreasury } from './base.js';
import { isAwaitingDeposits, unreadMismatches } from './deposits.js';
import { againstChain, againstRows, amounts, type Finding, type Sources } from './finding.js';

interface TreasuryBooks extends Watched {
  balance: bigint;
  /** Deposited and withdrawn from wallets, less what funded them and what was taken out. */
  net_received: bigint;
  transfers: bigint;
  under_way: bigint;
}

export function readBooks(db: Queryable, orgId: string): Promise<TreasuryBooks> {
  return db.one<TreasuryBooks>(sql`
    select o.id as org_id, null as wallet_id, o.owner_address as address, o.token_account,
      o.booked_balance as balance, (d.deposited + t.net)::bigint as net_received, t.transfers, t.under_way
    from organisations o,
    lateral (select coalesce(sum(amount), 0) as deposited from deposits where org_id = o.id and wallet_id is null and network = 'solana') d,
    lateral (
      select coalesce(sum(case when kind = 'funding' or wallet_id is null then -amount else amount end) filter (where status = 'confirmed'), 0) as net,
        count(*) as transfers, count(*) filter (where status = 'pending') as under_way
      from (${treasuryTransfers(orgId)}) transfers
      where network = 'solana' and (kind = 'funding' or wallet_id is null or recipient = o.owner_address)
    ) t
    where o.id = ${orgId}`);
}

/** As for a wallet, only books that stood still while the chain was read are held against it. */
export async function auditTreasury(sources: Sources, orgId: string): Promise<Finding> {
  const { db, network } = sources;
  const books = await readBooks(db, orgId);
  const token_account = tokenAccountOf(books.address, network.market.mint);
  const actual = await network.balanceOf(token_account);
  const isInFlight =
    actual !== books.balance &&
    (books.under_way > 0n ||
      (await isAwaitingDeposits(sources, { ...books, token_account }, actual - books.balance)) ||
      !isDeepStrictEqual(await readBooks(db, orgId), books));
  const mismatches = [
    ...(await unreadMismatches(sources, books.token_account)),
    ...againstRows({ balance: amounts(books.balance, books.net_received) }),
    ...againstChain({
      token_account: [books.token_account, token_account],
      ...(!isInFlight && { balance: amounts(books.balance, actual) }),
    }),
  ];
  const onBase = await compareBaseTreasury(sources, orgId);
  return {
    id: orgId,
    mismatches: [...mismatches, ...(onBase ?? [])],
    isInFlight: isInFlight || onBase === null,
  };
}
