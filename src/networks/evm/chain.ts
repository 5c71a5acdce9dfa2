// What the gateway asks of a chain on which the payer signs a transfer and someone else submits it. Addresses
// have their EIP-55 checksum. A `Landed` holds a transaction's hash and its block's number.

import type { Transaction } from '../../platform/db/database.js';
import type { Platform } from '../../platform/platform.js';
import type { Funds } from '../checkout.js';
import type { Core } from '../core.js';
import type { Network } from '../network.js';
import type { Nodes } from '../nodes.js';
import type { Landed } from '../rail.js';
import type { EvmDefinition } from './definition.js';

/** How long an authorization that we relay ourselves stays valid. */
export const RELAYED_SECONDS = 600n;

/** Times are Unix seconds. `nonce` is the 32 bytes by which the transfer is known on the chain. */
export interface AuthorizationTerms {
  payee: string;
  amount: bigint;
  nonce: string;
  validAfter: bigint;
  validBefore: bigint;
}

export interface Authorization extends AuthorizationTerms {
  payer: string;
  /** What a submitter needs: the signature, or on Tempo the whole transaction. */
  signature: string;
  /** Whether `amount` is only the most that can be taken. */
  isCeiling?: boolean;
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

/** What a fee is paid for. */
export interface Subject {
  id: string;
  orgId: string;
}

export interface Relayer {
  readonly address: string;
  /** These three are in the smallest unit of the asset that pays fees. */
  balance(): Promise<bigint>;
  readonly low: bigint;
  /** Its last part, which organisations share equally. */
  readonly reserve: bigint;
  /** What an amount of that asset counts as in a fee budget. */
  inLamports(amount: bigint): bigint;
  /** Throws `Unavailable` while it cannot pay for a transaction. */
  requireGas(): Promise<void>;
  /** Sees that a transaction with the authorization is on its way, unless it would revert. Call it until the status is known. */
  relay(subject: Subject, authorization: Authorization): Promise<void>;
  /** The same for a stranger's authorization, where anything is sold. */
  relayOnce?: (subject: Subject, authorization: Authorization) => Promise<unknown>;
  /** Whether none of its transactions waits to be mined. Not given where none ever waits for long. */
  isIdle?(): Promise<boolean>;
  /** The transactions that were signed for a subject, besides its authorization. */
  hashesOf?(subjectId: string): Promise<string[]>;
  /** For an authorization that has ended. Returns what books its fee. */
  feeOf(subject: Subject, authorization: Authorization): Promise<(tx: Transaction) => Promise<void>>;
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

export interface EvmChain
  extends Pick<Network, 'explorerUrl' | 'readPayee' | 'balanceOf'>,
    Pick<Nodes, 'asOne'> {
  readonly isTestnet: boolean;
  readonly definition: EvmDefinition;
  readonly chainId: number;
  /** As `doctor` calls this chain among those of its network. */
  readonly label: string;
  readonly relayer: Relayer;
  addressOf(secret: Buffer): string;
  signText(secret: Buffer, text: string): Promise<string>;
  /** One for our relayer. The chain takes no second one under its nonce. */
  authorize(secret: Buffer, terms: AuthorizationTerms): Promise<Authorization>;
  /** In Unix seconds: the latest block's time, or ours if that is later. */
  now(): Promise<bigint>;
  height(tag: 'latest' | 'safe'): Promise<number>;

  /** The safe block's time. */
  safeTime(): Promise<bigint>;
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
  /** For an outflow in a safe block that names no authorization. True if it is the use of one all the same, which is then noted. */
  claimOutflow?(log: TransferLog): Promise<boolean>;
  /** Given if what a seller submits carries its request's short tag beside the seller's own part. */
  tagInMemo?(nonce: string): string;
}

/** What the rails and the watcher work with. */
export interface Evm<Chain extends EvmChain = EvmChain>
  extends Pick<Platform, 'db' | 'vault' | 'transit' | 'workflows' | 'log'> {
  chain: Chain;
  core: Core;
  /** The time by which policies' windows run, in Unix seconds. */
  now(): Promise<number>;
  options: {
    /** Whether wallets' keys follow from numbers, as they must where no notary remembers their ids. */
    hasNumberedKeys: boolean;
    depositPollSeconds: number;
  };
}

const NONCE_BYTES = 32;

/** An id as a nonce, so that the chain refuses a second authorization for it, also after a restore. */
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
