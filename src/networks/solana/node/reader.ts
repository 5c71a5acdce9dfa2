import {
  type AccountInfo,
  type BlockhashWithExpiryBlockHeight,
  type PublicKey,
  SYSVAR_CLOCK_PUBKEY,
  type TransactionError,
} from '@solana/web3.js';
import { cached } from '../../../platform/cached.js';
import { unlessSlow } from '../../../platform/unless-slow.js';
import { decodeTokenAccount, TOKEN_PROGRAM_ID } from '../program/index.js';
import { batched } from './batched.js';
import type { Rpc } from './connection.js';
import { isConfirmed, withRetries } from './connection.js';
import { proveAgain, type Unseen } from './second-proof.js';

// The RPC's own limits on one call.
const MAX_ACCOUNTS = 100;
const MAX_SIGNATURES = 256;

/** How long a reading of the clock or of the finalized height serves. Nothing depends on a slot's length. */
const READING_REUSE_MS = 500;
const BLOCKHASH_REUSE_MS = 2000;
const CLOCK_UNIX_TIME_OFFSET = 32;

/** A transaction that the chain has confirmed, with its error if it failed. */
export interface Landing {
  slot: number;
  error: TransactionError | null;
}

export interface Lifetime {
  bytes: Buffer;
  signature: string;
  /** The slot at which its blockhash was fetched. */
  signedSlot: number;
  lastValidBlockHeight: number;
}

export type Blockhash = BlockhashWithExpiryBlockHeight & { slot: number };

/** Reads at `confirmed`, batched over all callers, and never from before a transaction already seen to land. */
export interface ChainReader {
  account(address: PublicKey): Promise<AccountInfo<Buffer> | null>;
  /** Zero if the token account does not exist. */
  tokenBalance(tokenAccount: PublicKey): Promise<bigint>;
  /** The chain's clock in Unix seconds, at most half a second old. */
  now(): Promise<number>;
  /** The same if the node answers at once, and else its last reading plus the time since. */
  nowOrEstimate(): Promise<number>;
  blockhash(): Promise<Blockhash>;
  /** One that a seller who reads the finalized state knows. */
  finalBlockhash(): Promise<Blockhash>;
  /** The latest finalized block, at most half a second ago. */
  finalized(): Promise<{ slot: number; height: number }>;
  /** Asks the node only about a slot that it has not yet seen finalized. */
  isFinal(slot: number): Promise<boolean>;
  /** Looks among recent transactions only. Null if not confirmed yet. */
  landing(signature: string): Promise<Landing | null>;
  /** Looks through the node's whole history. Null proves nothing. */
  pastLanding(signature: string): Promise<Landing | null>;
  /** `expired` is proof that the transaction never can land. */
  fate(transaction: Lifetime): Promise<Landing | 'expired' | 'open'>;
}

export function createReader(connection: Rpc): ChainReader {
  let seenSlot = 0;
  let finalSlot = 0;

  const account = batched(MAX_ACCOUNTS, (addresses: PublicKey[]) =>
    withRetries(() => connection.getMultipleAccountsInfo(addresses, { minContextSlot: seenSlot })),
  );

  async function statuses(
    signatures: string[],
    searchTransactionHistory: boolean,
  ): Promise<Array<{ landing: Landing | null; isKnown: boolean; nodeSlot: number }>> {
    const { context, value } = await withRetries(() =>
      connection.getSignatureStatuses(signatures, { searchTransactionHistory }),
    );
    return value.map((status) => {
      const landing = isConfirmed(status) ? { slot: status.slot, error: status.err } : null;
      seenSlot = Math.max(seenSlot, landing?.slot ?? 0);
      return { landing, isKnown: status !== null, nodeSlot: context.slot };
    });
  }
  const recentStatus = batched(MAX_SIGNATURES, (signatures: string[]) => statuses(signatures, false));
  const pastStatus = batched(MAX_SIGNATURES, (signatures: string[]) => statuses(signatures, true));
  const finalized = cached(READING_REUSE_MS, async () => {
    const { blockHeight = 0, absoluteSlot } = await withRetries(() => connection.getEpochInfo('finalized'));
    finalSlot = Math.max(finalSlot, absoluteSlot);
    return { slot: absoluteSlot, height: blockHeight };
  });

  let clockLead = 0;
  const now = cached(READING_REUSE_MS, async () => {
    const clock = await account(SYSVAR_CLOCK_PUBKEY);
    if (!clock) throw new Error('The RPC node does not serve the Clock sysvar');
    const time = Number(clock.data.readBigInt64LE(CLOCK_UNIX_TIME_OFFSET));
    clockLead = time - Date.now() / 1000;
    return time;
  });

  function blockhashAt(commitment: 'confirmed' | 'finalized'): () => Promise<Blockhash> {
    return cached(BLOCKHASH_REUSE_MS, async () => {
      const { context, value } = await withRetries(() => connection.getLatestBlockhashAndContext(commitment));
      return { ...value, slot: context.slot };
    });
  }

  const secondProof = batched(MAX_SIGNATURES, (unseen: Unseen[]) => proveAgain(connection, unseen));

  async function fate(transaction: Lifetime): Promise<Landing | 'expired' | 'open'> {
    const { signature, signedSlot, lastValidBlockHeight } = transaction;
    // The height is read first: a status read after it, by a node that has come as far, has missed nothing.
    const { height: blockHeight, slot: absoluteSlot } = await finalized();
    const { landing, isKnown, nodeSlot } = await pastStatus(signature);
    if (landing) return landing;
    if (isKnown || blockHeight <= lastValidBlockHeight || nodeSlot < absoluteSlot) return 'open';
    if ((await withRetries(() => connection.getFirstAvailableBlock())) > signedSlot) {
      throw new Error(
        `The RPC node has no history as far back as slot ${signedSlot}, so it cannot tell whether ${signature} ` +
          'landed. Point SOLANA_RPC_URL at a node that keeps transaction history.',
      );
    }
    const proven = await secondProof({ ...transaction, expiredSlot: absoluteSlot });
    if (proven instanceof Error) throw proven;
    if (proven !== 'expired') seenSlot = Math.max(seenSlot, proven.slot);
    return proven;
  }

  return {
    account,
    async tokenBalance(tokenAccount) {
      const info = await account(tokenAccount);
      return info?.owner.equals(TOKEN_PROGRAM_ID) ? decodeTokenAccount(info.data).amount : 0n;
    },
    now,
    nowOrEstimate: async () => (await unlessSlow(now())) ?? Math.floor(Date.now() / 1000 + clockLead),
    blockhash: blockhashAt('confirmed'),
    finalBlockhash: blockhashAt('finalized'),
    finalized,
    isFinal: async (slot) => slot <= finalSlot || slot <= (await finalized()).slot,
    landing: async (signature) => (await recentStatus(signature)).landing,
    pastLanding: async (signature) => (await pastStatus(signature)).landing,
    fate: (transaction) => connection.asOne(() => fate(transaction)),
  };
}
