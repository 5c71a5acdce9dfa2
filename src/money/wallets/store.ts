import { LRUCache } from 'lru-cache';
import { greatest } from '../../contracts/amount.js';
import type { Actor } from '../../contracts/schemas/activity.js';
import type { LedgerKind } from '../../contracts/schemas/ledger.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { assignments, type Queryable, sql, type Transaction } from '../../platform/db/database.js';

export interface WalletRow {
  id: string;
  org_id: string;
  agent_id: string;
  policy_id: string | null;
  label: string | null;
  address: string;
  token_account: string;
  low_balance_threshold: bigint;
  frozen: boolean;
  frozen_by: Actor | null;
  /** Set while it is frozen only because its organisation is, or because its guardian has frozen it. */
  frozen_with: 'org' | 'guardian' | null;
  policy_version: number;
  chain_policy_version: number;
  status_version: number;
  chain_status_version: number;
  balance: bigint;
  reserved: bigint;
  reserved_calls: number;
  withdrawing: bigint;
  next_sequence: bigint;
  daily_window_start: bigint;
  daily_spend: bigint;
  /** Its policy's. Only for showing: rules read the policy. */
  daily_budget: bigint | null;
  thresholds_announced: number[];
  rate_window_start: bigint;
  rate_calls: number;
  chain_id: string | null;
  ahead_reason: string | null;
  refused_at: Date | null;
  ledger: LedgerKind;
  float_limit: bigint;
  ledger_address: string | null;
  spender: string | null;
  float_account: string | null;
  float_balance: bigint;
  float_reserved: bigint;
  float_signed: bigint;
  float_moving: bigint;
  unappended: bigint;
  batches_formed: bigint;
  base_address: string | null;
  base_balance: bigint;
  base_reserved: bigint;
  base_withdrawing: bigint;
  base_unsafe: bigint;
  utc_day: bigint;
  utc_day_spend: bigint;
  utc_month: bigint;
  utc_month_spend: bigint;
  is_watched: boolean;
  guardian: string | null;
  guard_version: bigint;
  guard_cap: bigint;
  guard_spent: bigint;
  guard_window_start: bigint;
  guard_frozen: boolean;
  keeper: string | null;
  keeper_due_at: Date | null;
  created_at: Date;
}

export function readWallet(db: Queryable, id: string): Promise<WalletRow> {
  return db.one<WalletRow>(sql`select * from wallets where id = ${id}`);
}

/**
 * Every change to a wallet's money, spends and sessions happens under this lock. Take it before any other
 * but a policy's, and take several in the order of their ids.
 */
export function lockWallet(tx: Transaction, id: string): Promise<WalletRow> {
  return tx.one<WalletRow>(sql`select * from wallets where id = ${id} for no key update`);
}

/** Writes columns of a wallet that `tx` has locked, and answers the wallet as it then is. */
export function saveWallet(tx: Transaction, wallet: WalletRow, changes: Partial<WalletRow>): WalletRow {
  tx.write(sql`update wallets set ${assignments(changes)} where id = ${wallet.id}`);
  return { ...wallet, ...changes };
}

/** Writes whatever differs between a locked wallet and what it has become in memory. */
export function saveChanged(tx: Transaction, locked: WalletRow, now: WalletRow): WalletRow {
  const changes = Object.entries(now).filter(
    ([column, value]) => locked[column as keyof WalletRow] !== value,
  );
  return changes.length > 0 ? saveWallet(tx, locked, Object.fromEntries(changes)) : now;
}

/** Money sent to one of these would stay in the wallet. */
export function isOwnAddress(
  { address, spender, base_address }: Pick<WalletRow, 'address' | 'spender' | 'base_address'>,
  to: string | null | undefined,
): boolean {
  return !!to && [address, spender, base_address].includes(to);
}

/** The name under which the program knows the wallet. It can change until the wallet is registered. */
export function chainIdOf({ id, chain_id }: Pick<WalletRow, 'id' | 'chain_id'>): string {
  return chain_id ?? id;
}

const registeredIds = new LRUCache<string, string>({ max: 30_000 });

export async function readChainId(db: Queryable, walletId: string): Promise<string> {
  const known = registeredIds.get(walletId);
  if (known) return known;
  const wallet = await readWallet(db, walletId);
  if (isRegistered(wallet)) registeredIds.set(walletId, chainIdOf(wallet));
  return chainIdOf(wallet);
}

export function isRegistered(wallet: WalletRow): boolean {
  return wallet.chain_policy_version > 0;
}

/** Whether the chain holds the wallet's present policy and status. */
export function isSynced(wallet: WalletRow): boolean {
  return (
    wallet.chain_policy_version >= wallet.policy_version &&
    wallet.chain_status_version >= wallet.status_version
  );
}

/** What a new spend or withdrawal can still claim. */
export function availableIn(wallet: WalletRow, network: NetworkName = 'solana'): bigint {
  return network === 'base'
    ? wallet.base_balance - wallet.base_reserved - wallet.base_withdrawing
    : wallet.balance - reservedOnSolana(wallet) - wallet.withdrawing;
}

/** `reserved` is what counts against the one budget, on either network. */
export function reservedOnSolana({ reserved, base_reserved }: WalletRow): bigint {
  return reserved - base_reserved;
}

/** What its next batch can report as spent. */
export function reportable({ unappended, base_unsafe }: WalletRow): bigint {
  return greatest(0n, unappended - base_unsafe);
}

/** The columns in which a wallet keeps its money on each network. */
export const COLUMNS_ON = {
  solana: { balance: 'balance', withdrawing: 'withdrawing' },
  base: { balance: 'base_balance', withdrawing: 'base_withdrawing' },
} as const;
