// What the gateway asks of a chain on which USDC moves by EIP-3009 authorizations. Addresses have their EIP-55 checksum.
// A `Landed` holds a transaction's hash and its block's number.

import type { Platform } from '../../platform/platform.js';
import type { Funds } from '../checkout.js';
import type { Core } from '../core.js';
import type { EvmMarket, Network } from '../network.js';
import type { Landed } from '../rail.js';

/** Times are Unix seconds. */
export interface AuthorizationTerms {
  payee: string;
  amount: bigint;
  nonce: string;
  validAfter: bigint;
  validBefore: bigint;
}

export interface Authorization extends AuthorizationTerms {
  payer: string;
  signature: string;
}

/** `unpaid` is for good. `paid` can be undone by a reorg until it `isSafe`. */
export type AuthorizationStatus =
  /** As of `block`. `isVoid` says that its nonce went to a cancellation or another transfer, which is not safe yet. */
  | { status: 'open'; block: number; isVoid: boolean }
  | { status: 'unpaid' }
  | ({ status: 'paid'; isSafe: boolean } & Landed);

export interface TransferLog extends Landed {
  logIndex: number;
  payer: string;
  payee: string;
  amount: bigint;
  /** Of the authorization that made it. Known only where the payer is one of the addresses asked about. */
  nonce: string | undefined;
}

export interface Relayer {
  readonly address: string;
  /** In wei. */
  balance(): Promise<bigint>;
  /** Throws `Unavailable` while it cannot pay for a transaction. */
  requireGas(): Promise<void>;
  /** Sees that a transaction with the authorization is on its way, unless it would revert. Call it until the status is known. */
  relay(subject: { id: string; orgId: string }, authorization: Authorization): Promise<void>;
  /**
   * The same for a stranger's authorization, which can pass every simulation and revert in every block. It gets one
   * transaction. Returns the block in which that reverted, once it has.
   */
  relayOnce(
    subject: { id: string; orgId: string },
    authorization: Authorization,
  ): Promise<number | undefined>;
  /** Sends again what is overdue, fills gaps in the nonces, and books the gas of what was mined. */
  flush(): Promise<void>;
  /** The transactions that were signed for a subject. */
  hashesOf(subjectId: string): Promise<string[]>;
  /** About what one relay costs now, in the fee budget's lamports. */
  expectedLamports(): Promise<bigint>;
}

/** Where to look for the use of an authorization. */
export interface Search {
  /** It cannot have been used before this block. */
  fromBlock: number;
  /** Transactions that may have paid it. Their receipts are read before any log. */
  hashes?: string[];
  /** Told whenever the search has ruled out safe blocks, up to but without this one. */
  onProgress?(fromBlock: number): Promise<unknown>;
}

export interface EvmChain extends Pick<Network, 'explorerUrl' | 'readPayee' | 'balanceOf'> {
  readonly isTestnet: boolean;
  readonly market: EvmMarket;
  readonly relayer: Relayer;
  addressOf(secret: Buffer): string;
  authorize(secret: Buffer, terms: AuthorizationTerms): Promise<Authorization>;
  /** In Unix seconds: the latest block's time, or ours if that is later. */
  now(): Promise<bigint>;
  height(tag: 'latest' | 'safe'): Promise<number>;
  /** Why the token would refuse the authorization from our relayer now, if it would. */
  simulate(authorization: Authorization): Promise<string | undefined>;
  isContract(address: string): Promise<boolean>;
  fundsOf(address: string): Promise<Funds>;
  statusOf(authorization: Authorization, search: Search): Promise<AuthorizationStatus>;
  /** The first block from this one on whose logs the node still has. */
  oldestBlock(from: number, upTo: number): Promise<number>;
  /** Where the authorization was paid, if that was in this transaction. */
  paidIn(authorization: Authorization, hash: string): Promise<Landed | undefined>;
  /** The transfers from or to the addresses, in order, from `fromBlock` to `upTo`, which is as far as the node allows. */
  transfers(
    addresses: string[],
    fromBlock: number,
    toBlock: number,
  ): Promise<{ logs: TransferLog[]; upTo: number }>;
}

/** What the rails, the watcher and the checkout work with. */
export interface Evm extends Pick<Platform, 'db' | 'vault' | 'transit' | 'log'> {
  chain: EvmChain;
  core: Core;
  /** The time by which policies' windows run, in Unix seconds. */
  now(): Promise<number>;
  options: {
    isDefault: boolean;
    depositPollSeconds: number;
    /** In wei. */
    gasReserve: bigint;
    lamportsPerGwei: bigint;
  };
}

export const WEI_PER_ETH = 1e18;
/** Some thousands of transfers at a usual price. */
export const LOW_WEI = 10n ** 15n;
export const WEI_PER_GWEI = 1_000_000_000n;

const NONCE_BYTES = 32;

/** The nonce of our own authorization is its id. So the token refuses a second one, also after a restore. */
export function nonceOf(id: string): string {
  return `0x${Buffer.from(id)
    .toString('hex')
    .padEnd(2 * NONCE_BYTES, '0')}`;
}

export function idIn(nonce: string | null | undefined): string {
  return Buffer.from(nonce?.slice(2) ?? '', 'hex')
    .toString('latin1')
    .replace(/\0+$/, '');
}
