// What a network reports to the core by itself, and not as the result of a call. `money/core.ts` books it.

import type { Failure } from '../contracts/schemas/fields.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { Queryable, Transaction } from '../platform/db/database.js';
import type { Pocket } from '../store/accounts.js';
import type { PolicyRules } from '../store/policies.js';
import type { Locked, PaymentRow, SpendRow } from '../store/spends.js';
import type { TransferTerms } from '../store/transfers.js';
import type { WalletRow } from '../store/wallets.js';
import type { Landed, Settlement, Windows } from './rail.js';

/** USDC that arrived from outside. */
export interface Arrival extends Landed {
  org_id: string;
  /** Null for a treasury. */
  wallet_id: string | null;
  network: NetworkName;
  pocket: Pocket;
  /** Where it arrived. With the signature, this makes it count once. */
  token_account: string;
  amount: bigint;
  sender: string | null;
}

export interface Settled<Row extends SpendRow> {
  spend: Row;
  settlement: Settlement;
}

/** A function that takes `tx` and a wallet needs that wallet locked, and returns it as it then is. */
export interface Core {
  /** Says that payments of one wallet have been signed for. */
  announceSigned(tx: Transaction, payments: PaymentRow[]): void;
  /** Books reserved payments whose spends are locked too. */
  bookPayments(
    tx: Transaction,
    wallet: WalletRow,
    policy: PolicyRules,
    settled: Array<Settled<PaymentRow>>,
  ): Promise<WalletRow>;
  /** Fails a payment of which nothing can land, and frees its reservation. */
  failPayment(tx: Transaction, locked: Locked<PaymentRow>, failure: Failure): Promise<unknown>;
  /** Counts a refusal that cost a fee against the spend's wallet. */
  noteRefusal(db: Queryable, spendId: string): Promise<void>;
  /** Moves what the notary has now counted from `unappended` to its daily window. */
  countAppended(
    tx: Transaction,
    wallet: WalletRow,
    policy: PolicyRules,
    counted: Windows & { amount: bigint; at: number },
  ): WalletRow;
  /** Books a draw into the float, or below zero a return. */
  moveFloat(
    tx: Transaction,
    wallet: WalletRow,
    move: { id: string; network: NetworkName; amount: bigint },
  ): WalletRow;
  /** Ends the wait of a payment, a transfer or a sale for finality. Without `landed`, a reorg has undone it for good. */
  finalize(tx: Transaction, subjectId: string, landed: Landed | undefined): Promise<void>;

  bookDeposit(arrival: Arrival, updateWallet?: Settlement['updateWallet']): Promise<void>;
  /** Books, once, a transfer that the network has and the books lack or hold as unfinished. */
  takeInTransfer(terms: TransferTerms, settlement: Settlement): Promise<void>;

  /** Says that the notary has caught up with a wallet, in whole or in part. */
  noteSynced(tx: Transaction, wallet: WalletRow): WalletRow;
  /** Locks a wallet for a change that can freeze or unfreeze it. */
  lockStatus(tx: Transaction, wallet: WalletRow): Promise<WalletRow>;
  /** Follows and announces the guard that was just saved in a wallet's columns. */
  followGuard(tx: Transaction, wallet: WalletRow, change: GuardChange): Promise<void>;
}

export interface GuardChange {
  /** Who made it. */
  guardian: string | null;
  owner: string;
  /** False once the guardian has replaced the organisation's key. */
  isOurs: boolean;
  isFrozen: boolean;
}
