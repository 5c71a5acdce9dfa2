import { LRUCache } from 'lru-cache';
import { commitmentOf } from '../../../contracts/ledger.js';
import { assignments, type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import { derivedSecret, type KeyStore } from '../../../store/org-keys.js';
import { lockWallet, saveWallet, type WalletRow } from '../../../store/wallets.js';
import { tokenAccountOf } from '../program/token.js';
import { type Signer, signerFromSeed } from '../signer.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';

export interface PlannedTransfer {
  to: string;
  amount: string;
  createsAccount: boolean;
}

/** One transaction of a ledger, fixed until every signature of it has failed or expired. Amounts are text, for JSON. */
export interface Plan {
  /** Counts the ledger's plans, and so names the operation. */
  number: number;
  opens: boolean;
  /** The new limit for the ledger's account, or null if it stays. */
  floatLimit: string | null;
  /** A draw, or below zero a return. */
  move: string;
  /** `tags` are those of the keyed requests that it pays. A plan that 1.1.0 stored has none. */
  batch: {
    count: number;
    root: string;
    reported: string;
    transfers: PlannedTransfer[];
    tags?: string[];
  } | null;
}

export interface LedgerRow {
  wallet_id: string;
  opened_slot: bigint | null;
  float_limit: bigint;
  batch_count: bigint;
  entry_count: bigint;
  total_paid: bigint;
  total_reported: bigint;
  commitment: Buffer;
  plan: Plan | null;
  plans_made: bigint;
  /** Set while a refused batch is being halved. */
  max_payees: number | null;
  /** After a refused move, the float is left alone until then. */
  rests_until: Date | null;
  /** The draws that may not be finalized yet, and the slot of the last. */
  young_amount: bigint;
  young_slot: bigint;
}

export function findLedger(db: Queryable, walletId: string): Promise<LedgerRow | undefined> {
  return db.first<LedgerRow>(sql`select * from ledgers where wallet_id = ${walletId}`);
}

export function readLedger(db: Queryable, walletId: string): Promise<LedgerRow> {
  return db.one<LedgerRow>(sql`select * from ledgers where wallet_id = ${walletId}`);
}

/** The caller holds the wallet's lock. */
export function saveLedger(
  tx: Transaction,
  { wallet_id }: Pick<LedgerRow, 'wallet_id'>,
  changes: Partial<LedgerRow>,
): void {
  tx.write(sql`update ledgers set ${assignments(changes)} where wallet_id = ${wallet_id}`);
}

const spenders = new LRUCache<string, Signer>({ max: 10_000 });

/** The key of a wallet's float. It is derived from the owner's, so a database that has forgotten a float has not lost it. */
export async function spenderOf(solana: KeyStore, wallet: WalletRow): Promise<Signer> {
  const known = spenders.get(wallet.id);
  if (known) return known;
  const spender = signerFromSeed(
    await derivedSecret(solana, wallet.org_id, `purser spender of ${wallet.id}`),
  );
  spenders.set(wallet.id, spender);
  return spender;
}

/** Gives a registered wallet its ledger and its float in the books, if it has none. */
export async function withLedger(solana: Solana, wallet: WalletRow): Promise<WalletRow> {
  if (wallet.spender) return wallet;
  const { db, chain } = solana;
  const { address: spender } = await spenderOf(solana, wallet);
  return db.transaction(async (tx) => {
    const locked = await lockWallet(tx, wallet.id);
    tx.write(sql`
      insert into ledgers (wallet_id, commitment) values (${wallet.id}, ${commitmentOf(0n, [])}) on conflict do nothing`);
    return saveWallet(tx, locked, {
      spender,
      float_account: tokenAccountOf(spender, chain.program.usdcMint.toBase58()),
      ledger_address: chain.program.addresses.ledger(chainIdOf(locked)).toBase58(),
    });
  });
}
