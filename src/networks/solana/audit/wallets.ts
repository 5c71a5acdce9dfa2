import { isDeepStrictEqual } from 'node:util';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { balanceOn } from '../../../store/accounts.js';
import { rulesOf } from '../../../store/policies.js';
import { type EscrowRow, SELECT_ESCROWS } from '../../../store/spends.js';
import {
  isRegistered,
  isSynced,
  mayHaveEntries,
  parseWallet,
  type StoredWallet,
  WALLET_COLUMNS,
} from '../../../store/wallets.js';
import { againstChain, amounts, type Finding, findingOf, type Mismatch, unless } from '../../audit.js';
import { floatOf } from '../ledger/float-levels.js';
import { type AgentWallet, decodePolicy, decodeWallet } from '../program/index.js';
import type { Sources } from '../solana.js';
import { type Addressed, chainIdOf } from '../wallets/addresses.js';
import { differingTerms } from '../wallets/policy-terms.js';
import { compareFloat, compareLedger, recomputeLedger } from './ledgers.js';
import { entryAt } from './spend.js';
import { isAwaitingDeposits, unreadMismatches } from './treasuries.js';

/** Null stands for a part that cannot be compared while work is under way. */
type Part = Mismatch[] | null;

/** A wallet with what its rows add up to, all from one snapshot. */
interface WalletBooks extends Addressed {
  owner_address: string;
  settled_volume: bigint;
  /** Settlements and violations that have a record. */
  recorded: bigint;
  /** Spends, transfers and plans whose transaction may be on its way. */
  under_way: bigint;
  /** Shows movement where a funding and a withdrawal cancel out. */
  transfers: bigint;
}

async function readBooks(db: Queryable, ids: string[]): Promise<WalletBooks[]> {
  const rows = await db.rows<Omit<WalletBooks, 'accounts'> & StoredWallet>(sql`
    select ${WALLET_COLUMNS}, o.owner_address, s.settled_volume, s.recorded, t.transfers,
      s.under_way + t.under_way + (select count(plan) from ledgers where wallet_id = w.id) + (
        select count(*) from reservations r join spends using (id) where r.from_owner = w.id and state = 'reserved'
      ) as under_way
    from wallets w join organisations o on o.id = w.org_id,
    lateral (
      select coalesce(sum(amount) filter (where state = 'charged' and record_address is not null), 0)::bigint as settled_volume,
        count(record_address) filter (where state in ('charged', 'blocked')) as recorded,
        count(*) filter (where state = 'blocked' and record_address is null) as under_way
      from spends where wallet_id = w.id and sequence is not null
    ) s,
    lateral (
      select count(*) as transfers, count(*) filter (where status = 'pending') as under_way
      from transfers where wallet_id = w.id and network = 'solana'
    ) t
    where w.id = any(${ids}) and w.address is not null order by w.id`);
  return rows.map(parseWallet);
}

function compareCounters(books: WalletBooks, account: AgentWallet): Mismatch[] {
  const { rate_calls, next_sequence } = books;
  const hasOwnWindow = mayHaveEntries(books) && books.rate_window_start > account.rateWindowStart;
  return [
    ...againstChain({
      daily_spend: amounts(books.daily_spend, account.dailySpend),
      daily_window_start: [books.daily_window_start, account.dailyWindowStart],
      // Entries open rate windows of which the chain knows nothing.
      ...(!hasOwnWindow && { rate_window_start: [books.rate_window_start, account.rateWindowStart] }),
      total_payments: [books.recorded, account.totalPayments],
      total_volume: amounts(books.settled_volume, account.totalVolume),
    }),
    // Without a rate limit the chain starts a window at every spend, while the books count all of one second.
    ...(rate_calls < account.rateCount && !hasOwnWindow
      ? againstChain({ rate_calls: [rate_calls, account.rateCount] })
      : []),
    ...unless(
      next_sequence > account.paymentSequence,
      'next_sequence',
      `next_sequence is ${next_sequence} in the database, but the chain has used ${account.paymentSequence}`,
    ),
  ];
}

async function hasClosingEscrow(sources: Sources, walletId: string): Promise<boolean> {
  const open = await sources.db.rows<EscrowRow>(sql`
    ${SELECT_ESCROWS} where ${walletId} in (e.wallet_id, e.to_wallet_id) and e.status in ('locked', 'disputed')`);
  const entries = await Promise.all(open.map((escrow) => entryAt(sources, escrow)));
  return entries.some((entry) => entry?.kind === 'record');
}

async function compareMoney(sources: Sources, books: WalletBooks, account: AgentWallet): Promise<Part> {
  if (books.under_way > 0n) return null;
  const balance = (await sources.chain.tokenBalance(account.usdcTokenAccount)) + floatOf(books).balance;
  const booked = balanceOn(books, 'solana');
  const counters = compareCounters(books, account);
  if (balance === booked && counters.length === 0) return [];
  if (await hasClosingEscrow(sources, books.id)) return null;
  if (await isAwaitingDeposits(sources, { ...books, wallet_id: books.id }, balance - booked)) {
    return counters.length > 0 ? counters : null;
  }
  return [...againstChain({ balance: amounts(booked, balance) }), ...counters];
}

async function compareRules({ db, chain }: Sources, books: WalletBooks, account: AgentWallet): Promise<Part> {
  if (!isSynced(books)) return null;
  const stored = await chain.account(account.spendPolicy);
  if (!stored?.data.length) return [{ field: 'policy', message: 'the chain has no policy for it' }];
  const policy = decodePolicy(stored.data);
  const terms = differingTerms(await rulesOf(db, books), policy);
  return [
    ...unless(terms.length === 0, 'policy', `its policy differs from the chain's in ${terms.join(', ')}`),
    ...againstChain({
      frozen: [books.frozen, !account.isActive],
      status_version: [books.status_version, account.statusVersion],
      policy_version: [books.policy_version, policy.version],
    }),
  ];
}

async function compareAccount(sources: Sources, books: WalletBooks): Promise<Part[]> {
  const { chain } = sources;
  const address = chain.program.addresses.wallet(chainIdOf(books));
  const stored = await chain.account(address);
  if (!stored?.data.length) {
    return [isSynced(books) ? [{ field: 'address', message: 'the chain has no account for it' }] : null];
  }
  const account = decodeWallet(stored.data);
  // A stranger may have taken the address of a wallet that is still to be registered. It then gets another.
  if (!isRegistered(books)) return [null];
  const identity = againstChain({
    address: [books.address, address.toBase58()],
    token_account: [books.token_account, account.usdcTokenAccount.toBase58()],
    owner: [books.owner_address, account.owner.toBase58()],
  });
  if (identity.length > 0) return [identity];
  return Promise.all([
    compareMoney(sources, books, account),
    compareRules(sources, books, account),
    books.under_way > 0n ? null : compareLedger(sources, books),
    books.under_way > 0n ? null : compareFloat(sources, books),
    unreadMismatches(sources, books.token_account),
  ]);
}

/**
 * The books are read before and after the chain. Purser writes down every change before it sends it, so books
 * that show nothing under way and did not move in between must equal what the chain held.
 */
export async function auditWallets(sources: Sources, ids: string[]): Promise<Finding[]> {
  const before = await readBooks(sources.db, ids);
  const compared = await Promise.all(
    before.map(async (books) => ({ books, parts: await compareAccount(sources, books) })),
  );
  const doubtful = compared
    .filter(({ parts }) => parts.some((part) => part?.length))
    .map(({ books }) => books.id);
  const after = await readBooks(sources.db, doubtful);

  // What is appended never changes, so this holds also while the wallet moves.
  const unsound = new Map<string, Mismatch[]>();
  for (const { id, spender } of before) if (spender) unsound.set(id, await recomputeLedger(sources, id));

  return compared.map(({ books, parts }) => {
    const later = after.find(({ id }) => id === books.id) ?? books;
    const hasMoved = !isDeepStrictEqual(later, books);
    return findingOf(books.id, unsound.get(books.id) ?? [], ...(hasMoved ? [null] : parts));
  });
}
