// What `purser reconcile` asks of a network, and how the network has the core take in what the database forgot.

import type { NetworkName } from '../contracts/schemas/network.js';
import type { Protocol } from '../contracts/schemas/spend.js';
import type { Queryable, Transaction } from '../platform/db/database.js';
import type { Pocket } from '../store/accounts.js';
import type { OrgRow } from '../store/orgs.js';
import type { PolicyRules } from '../store/policies.js';
import type { SpendRow } from '../store/spends.js';
import type { WalletChanges, WalletRow } from '../store/wallets.js';
import type { WrittenRecord } from './notary.js';
import type { Landed, Settlement } from './rail.js';

/** One correction of the books. Finding it changes nothing; `apply` does, and is safe to repeat. */
export interface Change {
  kind: 'wallet' | 'payment' | 'escrow' | 'transfer' | 'deposit' | 'treasury' | 'workflow';
  id: string;
  message: string;
  apply(): Promise<unknown>;
}

/** A record, a hold or an escrow on the notary, as it was when it took its sequence. */
export interface FoundSpend extends Landed {
  wallet: WalletRow;
  network: NetworkName;
  kind: 'settlement' | 'violation' | 'hold' | 'escrow';
  /** Its rail, should the spend get an entry too. */
  via: string | null;
  reference: string;
  sequence: bigint;
  /** The highest that the wallet has used. */
  lastSequence: bigint;
  amount: bigint;
  at: number;
  payee: string;
  endpointHash: Buffer;
  protocol: Protocol;
  parentRecord: string | null;
  vault: string | null;
  /** These two are an escrow's. */
  endsAt: number;
  proofHash: string | null;
}

export const ANY_PAYEE = '';

/** Money that left, or below zero came, in transactions that cannot be taken in. */
export interface Gap {
  org_id: string;
  /** Null for a treasury. */
  wallet_id: string | null;
  network: NetworkName;
  pocket: Pocket;
  /** Makes it count once. */
  name: string;
  amount: bigint;
  /** Whether the daily budget has yet to count it. */
  isUncounted: boolean;
  /** The short tags of the requests that it paid. */
  tags: string[];
  /** Whom it paid without a tag, or `ANY_PAYEE`. */
  untagged: string[];
}

export interface Recovery {
  /** The row that a forgotten wallet gets, with the change that stores it. */
  recoverWallet(org: OrgRow, id: string, columns: WalletChanges): Promise<Change & { wallet: WalletRow }>;
  /** Puts a spend's rows where they stood just before it reached the notary. Returns its id. */
  takeInSpend(found: FoundSpend, known: SpendRow | undefined): Promise<string>;
  /** Books a reserved payment or escrow. */
  bookSpend(id: string, settlement: Settlement): Promise<void>;
  bookViolation(id: string, record: WrittenRecord): Promise<void>;
  /** Brings an open escrow to where its network has it. */
  followEscrow(id: string): Promise<void>;
  /** The wallet is locked, if there is one. */
  bookGap(tx: Transaction, gap: Gap): Promise<void>;
  /** Takes over a freeze or an unfreeze that the database lacks. */
  adoptStatus(walletId: string, frozen: boolean, version: number): Promise<void>;
  /** The same for a policy: `same` as the wallet's, other rules, or `lost` ones, which freeze it. */
  adoptPolicy(walletId: string, rules: PolicyRules | 'same' | 'lost', version: number): Promise<void>;
}

/** One organisation's turn. */
export interface Reconciliation {
  readonly org: OrgRow;
  /** Whether each change is applied before the next is looked for. */
  readonly apply: boolean;
  readonly recovery: Recovery;
  /** Its wallets, with the forgotten ones. */
  readonly wallets: WalletRow[];
  /** A network adds the ids of those that have lost money in a gap. */
  readonly withGaps: Set<string>;
  /** The notary adds, for each wallet that it has brought up to date, what reads the counts that it must have. */
  readonly counts: Map<string, (db: Queryable, wallet: WalletRow) => Promise<WalletChanges>>;
}
