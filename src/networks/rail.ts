// A rail is one way in which USDC moves on a network. It touches no balance, payment or event: the core hands it what
// it needs, and books what it reports. Amounts are micro-USDC, and times Unix seconds.

import type { Failure } from '../contracts/schemas/fields.js';
import type { Protocol } from '../contracts/schemas/spend.js';
import type { Transaction } from '../platform/db/database.js';
import type { Pocket } from '../store/accounts.js';
import { outOfSyncFailure } from '../store/out-of-sync.js';
import type { Locked, PaymentRow } from '../store/spends.js';
import type { WalletRow } from '../store/wallets.js';

/** A transaction, and its place in the network's order. */
export interface Landed {
  signature: string;
  slot: number;
}

/** Nothing has moved, and nothing can. */
export interface Refused {
  status: 'refused';
  failure: Failure;
}

/** Where a notary's windows began, as read at any time after it counted a spend. */
export interface Windows {
  dailyWindowStart: number;
  rateWindowStart: number;
}

/** How something that was signed has ended. It counts against a rate limit, paid or not. */
export interface Settlement {
  status: 'settled';
  /** At most what was reserved. Zero if it expired unused. */
  paid: bigint;
  /** The transaction that paid, or that gave back what was not paid. */
  landed: Landed | undefined;
  at: number;
  /** False while a reorg can undo it. Its network then calls `Core.finalize` later. */
  isFinal: boolean;
  /** Given if the notary has counted it against the policy itself. */
  record?: Windows & { address: string | null };
  /** Given if the network can have paid another than the payee who was named. */
  payee?: string;
  /** If nothing was paid: a sentence on what may have kept the seller from collecting. */
  hint?: string | undefined;
  /** Its place in the ledger, if the transaction that paid it also appended its entry. */
  entryIndex?: bigint;
  /** Writes the rail's own rows, in the transaction that books it. */
  store?(tx: Transaction): unknown;
  /** The same for the network's own columns of the locked wallet. */
  updateWallet?(tx: Transaction, wallet: WalletRow): WalletRow;
}

/** `reported`: the core has booked it already, through `Core` or `Sending.refuse`. */
export type Outcome = Settlement | Refused | { status: 'reported' };

export const FROZEN_FIRST: Failure = {
  code: 'wallet_frozen',
  message: 'The wallet was frozen first. Nothing moved.',
};

/** Why the core can stop something at its last look. Rails store these names. */
export const OBJECTIONS = {
  Stopped: { code: 'cancelled', message: 'It was cancelled. Nothing moved.' },
  Frozen: FROZEN_FIRST,
  KeyRevoked: { code: 'key_revoked', message: 'The key that asked for it was revoked. Nothing moved.' },
  Duplicate: {
    code: 'duplicate_request',
    message:
      'This request was carried out before the database was restored. Repeat it under its Idempotency-Key to get that result.',
  },
  InDoubt: {
    code: 'in_doubt',
    message:
      'This may repeat a payment that a restored database has forgotten, so nothing moved. If it is a new one, send it without an Idempotency-Key, or under a new key once the operator has run: purser reconcile --apply --end-doubts',
  },
  Ahead: outOfSyncFailure('it has a transaction that the database lacks'),
} satisfies Record<string, Failure>;

/**
 * A rail calls this once, in the database transaction that stores the first thing that it has signed. If an objection
 * is returned, that is never sent. `signature` is null where the transaction's id is not known yet.
 */
export type LastLook = (
  tx: Transaction,
  signature: string | null,
) => Promise<keyof typeof OBJECTIONS | undefined>;

/** What the core lends a rail while it sends. */
export interface Sending {
  lastLook: LastLook;
  /** Fails the work in `tx`, for a rail that has no other way to keep a racing worker from signing it. */
  refuse(tx: Transaction, failure: Failure): Promise<unknown>;
  /** Ends a wait for the network. What is stored goes on at the next call, after a workflow's timer. */
  signal: AbortSignal;
}

/** What the policy check needs to know of any rail. */
export interface Rail {
  /** Stored with a spend, to find the rail again. Null for one whose spends have a record and no entry. */
  readonly via: string | null;
  /** Where its spends are reserved. */
  readonly pocket: Pocket;
  /** When a spend takes its wallet's next sequence, which is its record's place. */
  readonly sequenced: 'at_check' | 'when_approved' | 'never';
  /** Whether one transaction pays many, which then share its fee and a batch's workflow. */
  readonly isBatched?: boolean;
  /** A spend takes the first rail of its network that accepts it. */
  accepts(locked: Locked): boolean;
}

/** A rail on which Purser itself submits. */
export interface DirectRail<Subject = PaymentRow> {
  /** Signs, stores, sends and waits. Safe to repeat and to race: it pays once, and every call learns the outcome. */
  submit(subject: Subject, sending: Sending): Promise<Outcome>;
}

/** One transfer of a purchase. Amounts are text, so that an offer can be stored as JSON. */
export interface Leg {
  to: string;
  amount: string;
  memo?: string;
  /** Whether the transaction must create the recipient's token account. */
  createsAccount?: boolean;
}

/** What a seller wants signed. */
export interface PurchaseTerms {
  protocol: Protocol;
  version?: 1 | 2;
  legs: Leg[];
  /** Who pays the fee for the seller. Null if we pay it, or if there is no transaction to sign. */
  sponsor: string | null;
  /**
   * Given for an authorization: how long it must be valid, and its nonce if the protocol fixes one. Sellers differ on
   * that nonce, and some want `specifiedNonce`.
   */
  authorization?:
    | { seconds: number }
    | { validBefore: number | null; nonce: string; specifiedNonce?: string };
  /** Given if the amount is a ceiling: the one account that can then say how much is taken. */
  facilitator?: string;
  /** Whether the seller must see the wallet's own key as the payer, so that a sign-in with it is known later. */
  isRemembered?: boolean;
}

/** A paid call, as its rail sees it. */
export interface Purchase {
  payment: PaymentRow;
  offer: PurchaseTerms;
  /** The text of its instrument, once that is stored. */
  transfer: string | null;
}

/** What lets a seller collect. It goes nowhere until the core has stored it. */
export interface Instrument {
  status: 'signed';
  /** As the protocol's credential carries it. */
  transfer: string;
  /** Writes the rail's own rows, under the wallet's lock. False if another must be signed in its place. */
  store(tx: Transaction, wallet: WalletRow): Promise<boolean | Refused>;
}

/** A rail on which the seller submits. */
export interface SellerRail extends Rail {
  /** Moves the amount to where the seller can collect it. From then on the offer stands, and only `status` ends the call. */
  open?(purchase: Purchase, sending: Sending): Promise<Refused | undefined>;
  /** Does what is slow before signing. `pass` leaves the call to the network's next rail. */
  prepare?(purchase: Purchase, signal: AbortSignal): Promise<'ready' | 'wait' | 'pass' | Refused>;
  /** Undefined if it must be prepared again. */
  sign(purchase: Purchase): Promise<Instrument | Refused | undefined>;
  /** False while a seller may refuse the instrument only because it cannot see the funds yet. */
  isVisible?(purchase: Purchase): Promise<boolean>;
  /** Looks at the transaction that a seller's receipt names. Finding nothing there proves nothing. */
  checkReceipt?(purchase: Purchase, transaction: string): Promise<Settlement | undefined>;
  /** Undefined while the seller may still collect. Each look has a higher `round`. */
  status(purchase: Purchase, round: number, signal: AbortSignal): Promise<Settlement | undefined>;
}

/** For a direct payment or a transfer that is settled with nothing paid. */
export const EXPIRED: Failure = {
  code: 'not_confirmed',
  message: 'Its authorization expired before the network took it. Nothing moved.',
};
