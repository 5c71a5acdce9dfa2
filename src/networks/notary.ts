// What a network with Purser's program adds: wallets that it knows with their policies, the proof of each spend as a
// record or a ledger's entry, guardians, and escrows. A notary also proves what is spent on other networks.

import type { Proof } from '../contracts/schemas/ledger.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { ChainAction, EscrowStatus, QueuedSignal } from '../contracts/workflows/escrow.js';
import type { FlushInput } from '../contracts/workflows/wallet.js';
import type { Transaction } from '../platform/db/database.js';
import type { PolicyRules } from '../store/policies.js';
import type { EscrowRow, PaymentRow, SpendRow } from '../store/spends.js';
import type { WalletRow } from '../store/wallets.js';
import type { DirectRail, Landed, Rail } from './rail.js';

/** A wallet as the notary had it a moment ago, to be held against books that are read afterwards. */
export interface Observation {
  hasNewerGuard(wallet: WalletRow): boolean;
  /** What it has and the books lack, if anything. */
  outOfSyncReason(wallet: WalletRow): string | undefined;
}

export interface WrittenRecord extends Landed {
  address: string;
}

export interface Notary {
  readonly network: NetworkName;
  /** The clock of the policy's windows. For work on another network it does not wait for a slow node. */
  now(network?: NetworkName): Promise<number>;

  /** Brings the notary up to the wallet: registered, with its policy and its status. */
  syncWallet(walletId: string, signal: AbortSignal): Promise<unknown>;
  /** Whether it enforces a term in which two policies differ. */
  isAffected(before: PolicyRules, after: PolicyRules): boolean;
  /** Throws a 409 if the deployed program has no compact ledger. */
  requireLedgers(): Promise<void>;
  /** Lets a locked wallet's ledger follow a change of its `ledger` or its `float_limit`. */
  followLedger(tx: Transaction, wallet: WalletRow): WalletRow;
  /** The same for its float, once it is frozen or unfrozen. */
  followStatus(tx: Transaction, wallet: WalletRow): WalletRow;
  /** Appends the entries that are due, and moves the float. */
  flush(input: Omit<FlushInput, 'dueAt'>, signal: AbortSignal): Promise<void>;

  /** Books what the wallet's guardian has done since `wallet` was read. */
  followGuardian(wallet: WalletRow): Promise<void>;
  /** Returns the unsigned transaction by which the guardian accepts, in base64. */
  proposeGuardian(
    wallet: WalletRow,
    guardian: string,
    dailyCap: bigint,
    signal: AbortSignal,
  ): Promise<string>;

  /** Undefined if the spend is on another network, and the node is slow. */
  observe(spend: SpendRow, afresh: boolean): Promise<Observation | undefined>;
  /** Stops the spend's wallet if it is out of sync, and returns why. */
  checkSync(spend: SpendRow): Promise<string | undefined>;
  /** The same, only for a decision on the spend that the database has forgotten. */
  checkDecision(spend: SpendRow): Promise<void>;
  hasRecord(spend: SpendRow): Promise<boolean>;
  /** Notes, once after a restore, until when earlier transactions can land. */
  noteRestore(): Promise<unknown>;
  /** As `checkSync`. If it finds nothing, it throws until all that was signed before the restore has landed or expired. */
  checkAfterRestore(spend: SpendRow): Promise<string | undefined>;

  /** The `via` of a spend whose violation gets an entry. Undefined if it needs a record. */
  violationVia(wallet: WalletRow, spend: SpendRow): string | undefined;
  /** Undefined if the chain refuses the record. */
  recordViolation(spend: SpendRow, signal: AbortSignal): Promise<WrittenRecord | undefined>;
  /** Queues the entries that a locked wallet's spends call for in their new states. */
  followSpends(tx: Transaction, wallet: WalletRow, spends: SpendRow[]): Promise<WalletRow>;
  /** Throws a 409 if there is none. */
  proofOf(payment: PaymentRow): Promise<Proof>;
}

/** An escrow as its network holds it. */
export interface EscrowState {
  status: EscrowStatus;
  /** Given while it is open. */
  deadline?: number;
  /** What the receiver got, once it has ended. */
  released?: bigint;
  /** The transaction that brought it here, and the stored request behind that, if any. */
  findCause(): Promise<Landed & { requestId?: string }>;
}

/** `expired`: the deadline had passed. */
export type EscrowResult =
  ({ status: 'confirmed' } & Landed) | { status: 'expired' | 'refused'; reason: string };

export interface Escrows extends Rail, DirectRail<EscrowRow> {
  read(escrow: EscrowRow): Promise<EscrowState>;
  /** Whether `act` has signed anything for this request. */
  hasBegun(escrow: EscrowRow, request: QueuedSignal): Promise<boolean>;
  canSplit(): Promise<boolean>;
  /** Happens once for the request's key. */
  act(escrow: EscrowRow, request: QueuedSignal<ChainAction>, signal: AbortSignal): Promise<EscrowResult>;
  /** Happens once for each `attempt`. */
  refund(escrow: EscrowRow, attempt: number, signal: AbortSignal): Promise<EscrowResult>;
}
