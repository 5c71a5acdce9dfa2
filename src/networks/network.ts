// What the gateway asks of any network that it moves USDC on. Addresses and transaction ids are text here, as
// that network writes them, and amounts are micro-USDC.

import type { Org } from '../contracts/schemas/org.js';
import type { Protocol } from '../contracts/schemas/spend.js';
import type { Transaction } from '../platform/db/database.js';
import type { EvmMarket } from './evm.js';

/** A key that can sign, wherever it is kept. */
export interface Key {
  readonly address: string;
  sign(message: Uint8Array): Buffer | Promise<Buffer>;
}

/** How sellers and buyers name the network, its USDC, and our account that pays fees. */
export interface Market {
  cluster: { name: Org['cluster']; caip2: `${string}:${string}` };
  mint: string;
  feePayer: string;
  /** Given while Base is on. */
  base?: EvmMarket;
}

export interface Payee {
  /** Why USDC must not be sent to the address, if it must not. */
  problem: string | undefined;
  /** Whether a transfer to it works without an account being created first. */
  canReceive: boolean;
}

/**
 * Runs once for an operation, in the database transaction that stores its first signed transaction. This is the last
 * moment to stop it: if a reason is answered, nothing is sent and the operation counts as refused for that reason.
 */
export type OnSigned = (tx: Transaction, signature: string) => Promise<string | undefined>;

/** USDC that goes into a wallet from its treasury, or out of either. */
export interface Movement {
  /** The same id is the same movement: it happens once, and a repeat only learns its outcome. */
  id: string;
  orgId: string;
  /** The name under which the network knows the wallet. Null for a withdrawal from the treasury. */
  walletId: string | null;
  owner: Key;
  /** Null for a funding. */
  recipient: string | null;
  amount: bigint;
  /** For the recipient of a withdrawal. */
  memo?: string | null;
  onSigned: OnSigned;
  signal: AbortSignal;
}

/** After `refused` or `dropped` nothing of the operation has landed, and nothing ever will. */
export type Execution =
  | { status: 'confirmed'; signature: string; slot: number }
  | { status: 'refused'; reason: string }
  | { status: 'dropped' };

/** A transaction, and its place in the network's order. */
export interface Landed {
  signature: string;
  slot: number;
}

export interface BalanceChange {
  /** Beforehand, since whoever pays from an account can then give it to anyone. */
  owner: string | undefined;
  change: bigint;
  /** Afterwards. */
  balance: bigint;
  isClosed: boolean;
}

/** What a transaction did. */
export interface Effects {
  /** By USDC account. */
  changes: Map<string, BalanceChange>;
  /** Every account that it names. */
  accounts: string[];
  signers: string[];
  signatures: string[];
  /** How a funding or a withdrawal names itself, if this is one. Anyone can write it. */
  label: string | undefined;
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
  /** Who pays the fee for the seller. Null if we pay it. */
  sponsor: string | null;
}

/** What a buyer's transfer must be. */
export interface SaleTerms {
  price: bigint;
  payTo: string;
  /** Whether we are to pay the fee. */
  isSponsored: boolean;
  /** The memo that ties the transfer to its challenge, where there is one. */
  memo?: string;
  /** The same for an authorization: its nonce must be one of these. */
  nonces?: string[];
}

/** When a buyer's transfer was found good, and until when it can land. */
export interface Preflight {
  checkedSlot: number;
  lastValidBlockHeight: number;
}

export interface SignedTransfer {
  bytes: Buffer;
  signature: string;
  /** Whether the payer's own code decides if it succeeds, so that a simulation proves nothing. */
  runsPayersCode?: boolean;
}

export interface Buyer {
  /** Who signed. */
  payer: string;
  /** Where the USDC comes from. On Solana it is a token account, of which `payer` can be a mere delegate. */
  account: string;
}

/** What a buyer could spend at a slot. */
export interface Funds {
  amount: bigint;
  slot: number;
}

/** A transfer as a buyer sent it. Each method throws a `Refusal` if the transfer will not do. */
export interface BuyerTransfer {
  bytes: Buffer;
  /** The same for every copy, whatever its signatures. */
  messageHash: Buffer;
  /** Checks that it is the expected transfer and nothing else. */
  inspect(terms: SaleTerms): Buyer;
  /** Checks that it would succeed now, and for the first time. */
  preflight(isSponsored: boolean): Promise<Preflight>;
  /** Adds what is ours to sign. Only for a transfer that has passed `inspect`. */
  complete(isSponsored: boolean): Promise<SignedTransfer>;
}

export type Collection =
  | { status: 'confirmed'; slot: number }
  | { status: 'expired' }
  /** `isCopy` says that the payer signed it for something else, and a stranger has presented it. */
  | { status: 'failed'; reason: string; isCopy?: boolean };

export interface Network {
  readonly market: Market;
  explorerUrl(signature: string): string;

  /** What was found fit may be remembered for a minute, unless `afresh`. */
  readPayee(address: string, afresh?: boolean): Promise<Payee>;
  /** Does what it takes for a buyer's transfer to the address to work. */
  prepareToReceive(address: string, orgId: string): Promise<void>;
  /** Zero if the account does not exist. */
  balanceOf(account: string): Promise<bigint>;

  move(movement: Movement): Promise<Execution>;

  /** The transactions that named an account after `since`, in pages, newest first. */
  history(account: string, since: Landed | undefined): AsyncIterable<Array<Landed & { hasFailed: boolean }>>;
  /** Throws `Unreadable` if the node cannot tell. */
  effectsOf(signature: string): Promise<Effects>;

  /** Whether a seller's terms fit one transaction. */
  canPurchase(terms: PurchaseTerms): boolean;
  /** Throws a `Refusal` if the text is no transfer of this network. */
  readBuyerTransfer(encoded: string): BuyerTransfer;
  fundsOf(buyer: Buyer): Promise<Funds>;
  /** Whether a transfer whose fee payer has signed is on the chain as failed. False proves nothing. */
  hasFailed(transfer: Buffer): Promise<boolean>;
  /** What a transfer costs whoever pays its fee, in lamports. */
  feeOf(transfer: Buffer): bigint;
  /** Sends a buyer's transfer until it has landed or never can. */
  collect(transfer: SignedTransfer & Preflight, signal: AbortSignal): Promise<Collection>;
}
