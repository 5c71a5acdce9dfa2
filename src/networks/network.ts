// What the core asks of any network. Addresses and transaction ids are text, as that network writes them.

import type { Failure } from '../contracts/schemas/fields.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import type { Org } from '../contracts/schemas/org.js';
import type { WorkflowStart } from '../contracts/workflows/temporal.js';
import type { Sql, Transaction } from '../platform/db/database.js';
import type { ApiError } from '../platform/errors.js';
import type { Job } from '../platform/jobs.js';
import type { Pocket } from '../store/accounts.js';
import type { OrgRow } from '../store/orgs.js';
import type { TransferRow } from '../store/transfers.js';
import type { WalletChanges, WalletRow } from '../store/wallets.js';
import type { Auditor } from './audit.js';
import type { Checkout } from './checkout.js';
import type { Escrows, Notary } from './notary.js';
import type { DirectRail, PurchaseTerms, Rail, SellerRail } from './rail.js';
import type { Change, Reconciliation, Recovery } from './recovery.js';

export interface Payee {
  /** Why USDC must not be sent to the address, if it must not. */
  problem: string | undefined;
  /** Whether a transfer to it works without an account being created first. */
  canReceive: boolean;
}

/** Why USDC must not be sent to a payee, as the payment's failure. */
export function payeeFailure({ problem }: Payee): Failure | undefined {
  return problem ? { code: 'invalid_payee', message: `to: ${problem}` } : undefined;
}

/** How sellers and buyers name Solana, its USDC, and our account that pays fees. */
export interface SolanaMarket {
  cluster: { name: Org['cluster']; caip2: `${string}:${string}` };
  mint: string;
  feePayer: string;
}

/** How they name a chain with EIP-3009 and its USDC. */
export interface EvmMarket {
  chainId: number;
  caip2: `eip155:${number}`;
  /** Its name in version 1 of x402. */
  v1Name: string;
  usdc: string;
  /** The token's EIP-712 domain. It is ours to pin, and never a seller's to name. */
  domain: { name: string; version: string };
}

/** How they name Tempo and the dollar token that we pay in. */
export interface TempoMarket {
  chainId: number;
  token: string;
}

/** Each is given while its network is on. */
export interface Market {
  solana?: SolanaMarket;
  base?: EvmMarket;
  tempo?: TempoMarket;
}

/** What the operator's account that pays fees has left. */
export interface FeeFunds {
  address: string;
  /** With its unit. */
  text: string;
  isLow: boolean;
  /** As fee budgets count them: all of it, and the last part, which organisations share equally. */
  lamports: bigint;
  reserveLamports: bigint;
}

/** Rows that a workflow must finish. */
export interface Unfinished<Row = { id: string }> {
  /** Each has an `id` and a `created_at`. */
  select: Sql;
  workflowOf(row: Row): WorkflowStart;
}

/** What is true of a network whether it is on or not. */
export interface NetworkDefinition {
  /** As people call it. */
  readonly title: string;
  /** The setting that turns it on. */
  readonly setting: string;
  readonly feeAsset: { name: 'SOL' | 'ETH' | 'USD'; decimals: number };
  /** What the names of its figures begin with, in an audit's findings. */
  readonly prefix: string;
  /** Whether a transfer can carry a memo for its recipient. */
  readonly hasMemos: boolean;
  /** The error for a request whose `field` asks for it while it is off. */
  offError(field: string): ApiError;
  walletAddress(wallet: WalletRow): WalletAddress | undefined;
  treasuryAddress(org: OrgRow): WalletAddress | undefined;
  /** A condition: whether anything has been signed for the spend with this id that can still land. */
  isSigned(id: Sql): Sql;
}

export interface WalletAddress {
  address: string;
  /** Where its USDC is kept, which can be the address itself. */
  tokenAccount: string;
}

export interface Network {
  readonly name: NetworkName;
  readonly market: Market;
  readonly caip2: string;
  /** The Solana cluster that it is, or that holds the same kind of money: real, or for tests. */
  readonly cluster: Org['cluster'];
  explorerUrl(signature: string): string;
  /** What was found fit may be remembered for a minute, unless `afresh`. */
  readPayee(address: string, afresh?: boolean): Promise<Payee>;

  /** The columns that give a new wallet its address, in the transaction that stores it. */
  addressColumns(
    tx: Transaction,
    wallet: Pick<WalletRow, 'id' | 'org_id'> & WalletChanges,
  ): Promise<WalletChanges>;
  /** Gives the treasury its address, if it has none yet. */
  treasuryOf(org: OrgRow): Promise<WalletAddress>;
  /** Zero if the account does not exist. */
  balanceOf(tokenAccount: string): Promise<bigint>;
  /** Books what has just arrived in a wallet, without waiting for the next poll. */
  noticeDeposits(wallet: WalletRow): Promise<void>;

  /** Signs a text with the key that pays for this one wallet, and never with its organisation's. */
  signText(
    wallet: WalletRow,
    textFor: (address: string) => string,
  ): Promise<{ address: string; signature: string }>;

  readonly paymentRails: Array<Rail & DirectRail>;
  readonly sellerRails: SellerRail[];
  readonly transfers: DirectRail<TransferRow> & {
    /** Whether one that is not covered stays valid until it expires, where another network would refuse it at once. */
    readonly staysValid: boolean;
  };
  /** Why a seller's terms cannot be signed, if they cannot. `isOwnSale` says whether this installation is the seller. */
  termsProblem?(terms: PurchaseTerms, isOwnSale: () => Promise<boolean>): Promise<string | undefined>;
  /**
   * Whether a purchase on these terms that a restored database has forgotten could still be collected, or not show yet.
   * Once it cannot, the wallet has been stopped if one was.
   */
  mayHideForgotten(wallet: WalletRow, terms: PurchaseTerms): Promise<boolean>;
  /** Why the network itself would not let this much more leave a pocket, if it would not. */
  capBreach?(
    wallet: WalletRow,
    outflow: { amount: bigint; pocket: Pocket },
    now: number,
  ): { limit: bigint; message: string } | undefined;
  /** Given if anything can be sold on it. */
  readonly checkout?: Checkout;
  readonly notary?: Notary;
  readonly escrows?: Escrows;
  /** Looks once whether a payment, a transfer or a sale is final. Undefined while it is not. */
  checkFinality?(subjectId: string): Promise<'safe' | 'reversed' | undefined>;

  feeFunds(): Promise<FeeFunds>;
  /** Resolves if the node answers. */
  ping(): Promise<unknown>;
  /** Its watchers, and whatever else it must do in the background. */
  readonly jobs: Job[];
  readonly unfinished: Unfinished[];
  readonly gauges: Array<{ name: string; help: string; read(): Promise<number> }>;
  readonly auditor: Auditor;
  /** The wallets that it has and the database has forgotten. */
  forgottenWallets(org: OrgRow, recovery: Recovery): AsyncGenerator<Change & { wallet: WalletRow }>;
  reconcile(reconciliation: Reconciliation): AsyncGenerator<Change>;
}
