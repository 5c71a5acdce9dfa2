import { isDeepStrictEqual } from 'node:util';
import { type AgentWallet, decodePolicy, decodeWallet } from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import { type EscrowRow, SELECT_ESCROWS } from '../escrows/store.js';
import { differingTerms } from '../policies/chain-terms.js';
import { rulesOf } from '../policies/store.js';
import { aheadFailure } from '../wallets/ahead.js';
import { chainIdOf, isRegistered, isSynced } from '../wallets/store.js';
import { compareBaseWallet } from './base.js';
import { isAwaitingDeposits, unreadMismatches } from './deposits.js';
import { againstChain, amounts, type Finding, type Mismatch, type Sources, unless } from './finding.js';
import { compareFloat, compareLedger, recomputeLedger } from './ledgers.js';
import { entryAt } from './spend.js';
import { compareTotals, readBooks, type WalletBooks } from './wallet-books.js';

/** Null stands for a part that cannot be compared while work is under way. */
type Part = Mismatch[] | null;

function compareCounters(books: WalletBooks, account: AgentWallet): Mismatch[] {
  const { rate_calls, next_sequence } = books;
  const hasOwnWindow =
    (books.ledger_address ?? books.base_address) !== null &&
    books.rate_window_start > account.rateWindowStart;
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
  const balance = (await sources.chain.tokenBalance(account.usdcTokenAccount)) + books.float_balance;
  const counters = compareCounters(books, account);
  if (balance === books.balance && counters.length === 0) return [];
  if (await hasClosingEscrow(sources, books.id)) return null;
  if (await isAwaitingDeposits(sources, { ...books, wallet_id: books.id }, balance - books.balance)) {
    return counters.length > 0 ? counters : null;
  }
  return [...againstChain({ balance: amounts(books.balance, balance) }), ...counters];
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
  const onBase = new Map(
    await Promise.all(before.map(async ({ id }) => [id, await compareBaseWallet(sources, id)] as const)),
  );

  return compared.map(({ books, parts }) => {
    const later = after.find(({ id }) => id === books.id) ?? books;
    const hasMoved = !isDeepStrictEqual(later, books);
    return {
      id: books.id,
      mismatches: [
        // What moved the books may be a worker that found this very difference, and stopped the wallet.
        ...unless(!later.ahead_reason, 'stopped', aheadFailure(later.ahead_reason ?? '').message),
        ...compareTotals(books),
        ...(unsound.get(books.id) ?? []),
        ...(onBase.get(books.id) ?? []),
        ...(hasMoved ? [] : parts.flatMap((part) => part ?? [])),
      ],
      isInFlight: hasMoved || parts.includes(null) || onBase.get(books.id) === null,
    };
  });
}
