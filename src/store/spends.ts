import type { Actor } from '../contracts/schemas/activity.js';
import type { Evidence } from '../contracts/schemas/escrow.js';
import type { Failure } from '../contracts/schemas/fields.js';
import type { Metadata } from '../contracts/schemas/metadata.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { CallResult, PaymentStatus } from '../contracts/schemas/payment.js';
import type { Approval, Protocol, Violation } from '../contracts/schemas/spend.js';
import type { EscrowStatus, Party } from '../contracts/workflows/escrow.js';
import { type Queryable, sql, type Transaction } from '../platform/db/database.js';
import type { Pocket } from './accounts.js';
import { type PolicyRules, rulesOfWallet } from './policies.js';
import { lockWallet, type WalletRow } from './wallets.js';

/**
 * A spend is what a payment or an escrow asks of a wallet. From `new` it goes to `blocked`, to `released` (no money
 * will move), or by way of `awaiting_approval` and `reserved` to `charged`, and from there to `refunded`. It is
 * `in_doubt` if a restored database cannot tell whether it was paid: it reserves nothing and is never signed.
 */
export type SpendState =
  'new' | 'awaiting_approval' | 'reserved' | 'charged' | 'refunded' | 'released' | 'blocked' | 'in_doubt';

export interface SpendRow {
  id: string;
  org_id: string;
  wallet_id: string;
  /** Its wallet's team when it was asked for. */
  team_id: string | null;
  amount: bigint;
  /** Given if the seller decides how much of this to take. */
  ceiling: bigint | null;
  domain: string | null;
  endpoint_hash: Buffer;
  protocol: Protocol;
  session_id: string | null;
  parent_id: string | null;
  state: SpendState;
  sequence: bigint | null;
  record_address: string | null;
  vault_address: string | null;
  violation: Violation | null;
  blocked_at: Date | null;
  approval: Approval | null;
  charged_at: bigint | null;
  key_id: string | null;
  /** Whether it was asked for under an `Idempotency-Key`, whose tag then ends its id. */
  is_keyed: boolean;
  asked_at: Date;
  changed_at: Date;
  reference: string | null;
  network: NetworkName;
  /** Its rail, by `Rail.via`. */
  via: string | null;
  pocket: Pocket;
  chain_memo: string | null;
  /** Whether it is charged, and a reorg can still undo that. */
  is_unfinalized: boolean;
  /** Whether it ended without a notary, and so has neither a record nor an entry. */
  is_unproven: boolean;
}

/** The columns that a payment adds to its spend. */
export interface PaymentColumns {
  agent_id: string;
  payee: string;
  legs: { list: Array<{ to: string; amount: string }> } | null;
  /** Sealed. */
  endpoint: string | null;
  memo: string | null;
  metadata: Metadata | null;
  depth: number;
  status: PaymentStatus;
  signature: string | null;
  slot: bigint | null;
  failure: (Failure & { by?: Actor }) | null;
  call: CallResult | null;
  settled_at: Date | null;
  entry_index: bigint | null;
  entry_signature: string | null;
  batch_id: string | null;
  /** Whether its batch's workflow sees it through, and not one of its own. */
  is_carried: boolean;
  created_at: Date;
}

/** The columns that an escrow adds to its spend. */
export interface EscrowColumns {
  agent_id: string;
  to_wallet_id: string;
  to_agent_id: string;
  description: string | null;
  proof_hash: string | null;
  timeout_seconds: number;
  status: EscrowStatus;
  deadline: bigint | null;
  dispute_reason: string | null;
  disputed_by: Actor | null;
  resolved_by: Actor | null;
  resolution_reason: string | null;
  conceded_by: Party | null;
  metadata: Record<string, string> | null;
  evidence: { list: Array<Evidence & { request_id: string }> };
  /** What a split gave back to the sender. The spend's `amount` is then the receiver's part. */
  split_back: bigint;
  is_warned: boolean;
  address: string | null;
  signature: string | null;
  slot: bigint | null;
  failure: Failure | null;
  created_at: Date;
}

export type PaymentRow = SpendRow & PaymentColumns;
export type EscrowRow = SpendRow & EscrowColumns;

/** Names the payment `p` and its spend `s`. */
export const SELECT_PAYMENTS = sql`select s.*, p.* from payments p join spends s on s.id = p.id`;
/** Names the escrow `e` and its spend `s`. */
export const SELECT_ESCROWS = sql`select s.*, e.* from escrows e join spends s on s.id = e.id`;

export function readSpend(db: Queryable, id: string): Promise<SpendRow> {
  return db.one<SpendRow>(sql`select * from spends where id = ${id}`);
}

export function readPayment(db: Queryable, id: string): Promise<PaymentRow> {
  return db.one<PaymentRow>(sql`${SELECT_PAYMENTS} where p.id = ${id}`);
}

export function readEscrow(db: Queryable, id: string): Promise<EscrowRow> {
  return db.one<EscrowRow>(sql`${SELECT_ESCROWS} where e.id = ${id}`);
}

export interface Locked<Row extends SpendRow = SpendRow> {
  spend: Row;
  wallet: WalletRow;
  policy: PolicyRules;
}

/**
 * Locks a spend and then its wallet, and reads both afresh, with the policy as it is once the lock is held. The spend
 * comes first because nobody else wants it, which keeps the time under the contended lock short.
 */
export async function lockSpend<Row extends SpendRow>(
  tx: Transaction,
  id: string,
  read: (db: Queryable, id: string) => Promise<Row>,
): Promise<Locked<Row>> {
  const walletId = sql`(select wallet_id from spends where id = ${id})`;
  tx.write(sql`select from spends where id = ${id} for no key update`);
  const [spend, wallet, policy] = await Promise.all([
    read(tx, id),
    lockWallet(tx, walletId),
    rulesOfWallet(tx, walletId),
  ]);
  return { spend, wallet, policy };
}

/** What the spend's record calls it. */
export function referenceOf({ id, reference }: Pick<SpendRow, 'id' | 'reference'>): string {
  return reference ?? id;
}
