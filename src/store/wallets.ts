import type { Actor } from '../contracts/schemas/activity.js';
import type { LedgerKind } from '../contracts/schemas/ledger.js';
import type { Metadata } from '../contracts/schemas/metadata.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import { clock } from '../platform/clock.js';
import {
  join,
  type Queryable,
  raw,
  type Sql,
  sql,
  type Transaction,
  updateEach,
} from '../platform/db/database.js';
import { conflict } from '../platform/errors.js';
import { accountsColumn, type Holder, parseAccounts, type StoredAccounts } from './accounts.js';

/** A wallet's share of its policy's windows. Times are Unix seconds. */
interface Budgets {
  /** The notary's daily window, and what it has counted there. */
  daily_window_start: bigint;
  daily_spend: bigint;
  /** Spent, and not yet counted by the notary. */
  unappended: bigint;
  /** The part of `unappended` that a reorg can still undo. */
  unfinalized: bigint;
  /** The daily window of what is spent without a notary. */
  own_window_start: bigint;
  own_spend: bigint;
  /** A copy of its policy's. Rules read the policy. */
  daily_budget: bigint | null;
  thresholds_announced: number[];
  rate_window_start: bigint;
  rate_calls: number;
  utc_day: bigint;
  utc_day_spend: bigint;
  utc_month: bigint;
  utc_month_spend: bigint;
}

/** Written by `networks/solana/`. */
interface SolanaColumns {
  /** Null until Solana has been turned on. */
  address: string | null;
  token_account: string | null;
  chain_id: string | null;
  chain_policy_version: number;
  chain_status_version: number;
  ledger: LedgerKind;
  float_limit: bigint;
  ledger_address: string | null;
  spender: string | null;
  float_account: string | null;
  /** A draw that is on its way, or below zero a return. */
  float_moving: bigint;
  batches_formed: bigint;
  is_watched: boolean;
  guardian: string | null;
  guard_version: bigint;
  guard_cap: bigint;
  guard_spent: bigint;
  guard_window_start: bigint;
  guard_frozen: boolean;
  /** The workflow that will next flush its ledger, and when. */
  keeper: string | null;
  keeper_due_at: Date | null;
}

/** Written by `networks/evm/`. */
interface EvmColumns {
  base_address: string | null;
  tempo_address: string | null;
  key_index: number | null;
}

/** Read with it from other tables. */
interface Joined {
  /** The installation's. */
  default_network: NetworkName;
  team: string | null;
  /** Its policy's. Rules read the policy. */
  monthly_budget: bigint | null;
  org_blocked_domains: string[];
  has_org_alerts: boolean;
}

const JOINED: Record<keyof Joined, Sql> = {
  default_network: sql`select name from networks where is_default`,
  team: sql`select name from teams where id = w.team_id`,
  monthly_budget: sql`select monthly_budget from policies where id = w.policy_id`,
  org_blocked_domains: sql`select blocked_domains from organisations where id = w.org_id`,
  has_org_alerts: sql`select budget_thresholds <> '{}' from organisations where id = w.org_id`,
};

/** Amounts are micro-USDC as text. */
export type RefillTerms = Record<'below' | 'to' | 'daily_limit', string> & { network: NetworkName };

export interface WalletRow extends Holder, Joined, Budgets, SolanaColumns, EvmColumns {
  id: string;
  org_id: string;
  agent_id: string;
  policy_id: string | null;
  label: string | null;
  team_id: string | null;
  metadata: Metadata | null;
  refill: RefillTerms | null;
  archived_at: Date | null;
  low_balance_threshold: bigint;
  frozen: boolean;
  frozen_by: Actor | null;
  frozen_reason: string | null;
  /** Set while it is frozen only because its organisation is, or because its guardian has frozen it. */
  frozen_with: 'org' | 'guardian' | null;
  policy_version: number;
  status_version: number;
  awaits_registration: boolean;
  next_sequence: bigint;
  /** Why it is out of sync with a network, if it is. */
  ahead_reason: string | null;
  refused_at: Date | null;
  created_at: Date;
}

export type WalletChanges = Partial<Omit<WalletRow, 'accounts' | keyof Joined>>;
export type StoredWallet = Omit<WalletRow, 'accounts'> & { accounts: StoredAccounts };

/** The columns of a `StoredWallet`, for the wallet `w`. */
export const WALLET_COLUMNS = sql`
  w.*, ${accountsColumn(sql`w.id`)}, ${join(Object.entries(JOINED).map(([name, select]) => sql`(${select}) as ${raw(name)}`))}`;

/** Whether the notary lacks a wallet's present policy or status. */
export const IS_UNSYNCED = sql`
  ((chain_policy_version < policy_version or chain_status_version < status_version) and address is not null)`;

export function parseWallet<Stored extends StoredWallet>(stored: Stored): Omit<Stored, 'accounts'> & Holder {
  return { ...stored, accounts: parseAccounts(stored.accounts) };
}

/** `condition` may end in an order and a limit. */
export async function readWallets(db: Queryable, condition: Sql): Promise<WalletRow[]> {
  return (await db.rows<StoredWallet>(sql`select ${WALLET_COLUMNS} from wallets w where ${condition}`)).map(
    parseWallet,
  );
}

/** `id` may be a subquery. */
export async function readWallet(db: Queryable, id: string | Sql): Promise<WalletRow> {
  return parseWallet(
    await db.one<StoredWallet>(sql`select ${WALLET_COLUMNS} from wallets w where id = ${id}`),
  );
}

const WALLETS_PER_PAGE = 1000;

export async function* walletPages(db: Queryable, condition: Sql = sql`true`): AsyncGenerator<WalletRow[]> {
  for (let after: string | undefined = ''; after !== undefined; ) {
    const page = await readWallets(
      db,
      sql`${condition} and id > ${after} order by id limit ${WALLETS_PER_PAGE}`,
    );
    yield page;
    after = page[WALLETS_PER_PAGE - 1]?.id;
  }
}

/**
 * Every change to a wallet's money, spends and sessions happens under this lock. Take it before any other but a
 * policy's or a spend's, and take several in the order of their ids.
 */
export function lockWallet(tx: Transaction, id: string | Sql): Promise<WalletRow> {
  // A statement that has waited for the lock would see the accounts as they were before.
  tx.write(sql`select from wallets where id = ${id} for no key update`);
  return readWallet(tx, id);
}

export async function lockWallets(tx: Transaction, condition: Sql): Promise<WalletRow[]> {
  const locked = await tx.rows<{ id: string }>(
    sql`select id from wallets where ${condition} order by id for no key update`,
  );
  return readWallets(tx, sql`id = any(${locked.map(({ id }) => id)}) order by id`);
}

/** Writes columns of a wallet that `tx` has locked, and returns the wallet as it then is. */
export function saveWallet<Row extends WalletRow>(tx: Transaction, wallet: Row, changes: WalletChanges): Row {
  if (Object.keys(changes).length > 0) tx.write(updateEach('wallets', [{ id: wallet.id, changes }]));
  return { ...wallet, ...changes };
}

/** Writes the columns in which a locked wallet differs from what it has become in memory. */
export function saveChanged(tx: Transaction, locked: WalletRow, now: WalletRow): WalletRow {
  const changes = Object.entries(now).filter(
    ([column, value]) =>
      column !== 'accounts' && !(column in JOINED) && locked[column as keyof WalletRow] !== value,
  );
  return saveWallet(tx, now, Object.fromEntries(changes));
}

/** For what would give an archived wallet money, work or a key. */
export function refuseIfArchived({ archived_at, agent_id }: WalletRow): void {
  if (archived_at)
    throw conflict(
      'wallet_archived',
      `The wallet of ${JSON.stringify(agent_id)} is archived. Bring it back first.`,
    );
}

export function isRegistered(wallet: Pick<WalletRow, 'chain_policy_version'>): boolean {
  return wallet.chain_policy_version > 0;
}

/** Whether the notary, if it has one, holds the wallet's present policy and status. */
export function isSynced(wallet: WalletRow): boolean {
  const { address, chain_policy_version, policy_version, chain_status_version, status_version } = wallet;
  return (
    address === null || (chain_policy_version >= policy_version && chain_status_version >= status_version)
  );
}

/** Whether its ledger has no flush that is due. */
export function isFlushed({ keeper_due_at }: Pick<WalletRow, 'keeper_due_at'>): boolean {
  return keeper_due_at === null || keeper_due_at.getTime() > clock.now();
}

/** Whether it can have spent without a record, so that the notary's rate window has missed calls. */
export function mayHaveEntries({ ledger_address, base_address, tempo_address }: WalletRow): boolean {
  return (ledger_address ?? base_address ?? tempo_address) !== null;
}
