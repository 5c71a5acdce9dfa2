import { ComputeBudgetProgram, type Connection, VersionedTransaction } from '@solana/web3.js';
import { LRUCache } from 'lru-cache';
import { withRetries } from './connection.js';
import { readTransaction } from './read-transaction.js';
import { ifUnreadable, Unreadable } from './unreadable.js';

const LAMPORTS_PER_SIGNATURE = 5000n;
const MICRO_LAMPORTS = 1_000_000n;
const [SET_LIMIT, SET_PRICE] = [2, 3];
const DEFAULT_UNITS_PER_INSTRUCTION = 200_000;
const RENT_REUSE_MS = 600_000;

/** The fee that the runtime charges for a transaction, whether it succeeds or fails. */
export function feeOf(bytes: Uint8Array): bigint {
  const { signatures, message } = VersionedTransaction.deserialize(bytes);
  const budget = message.compiledInstructions
    .filter(({ programIdIndex }) =>
      message.staticAccountKeys[programIdIndex]?.equals(ComputeBudgetProgram.programId),
    )
    .map(({ data }) => Buffer.from(data));
  const unlimited = (message.compiledInstructions.length - budget.length) * DEFAULT_UNITS_PER_INSTRUCTION;
  const units = budget.find(([tag]) => tag === SET_LIMIT)?.readUInt32LE(1) ?? unlimited;
  const price = budget.find(([tag]) => tag === SET_PRICE)?.readBigUInt64LE(1) ?? 0n;
  const priority = (BigInt(units) * price + MICRO_LAMPORTS - 1n) / MICRO_LAMPORTS;
  return BigInt(signatures.length) * LAMPORTS_PER_SIGNATURE + priority;
}

export interface Costed {
  signature: string;
  bytes: Buffer;
  /** The size of the one account that it created, or null for none. Left out if only the chain can tell. */
  creates: number | null | undefined;
}

/** Returns a function that tells what a landed transaction cost its fee payer, rent paid and returned included. */
export function createCostOf(connection: Connection): (landed: Costed) => Promise<bigint> {
  const rents = new LRUCache<number, bigint>({
    max: 100,
    ttl: RENT_REUSE_MS,
    fetchMethod: async (bytes) =>
      BigInt(await withRetries(() => connection.getMinimumBalanceForRentExemption(bytes))),
  });

  return async ({ signature, bytes, creates }) => {
    if (creates !== undefined)
      return feeOf(bytes) + (creates === null ? 0n : await rents.forceFetch(creates));
    const landed = await readTransaction(connection, signature).catch(ifUnreadable);
    // A payment must not wait for its bookkeeping. The fee is the part that is known.
    if (landed instanceof Unreadable) return feeOf(bytes);
    return BigInt((landed.meta.preBalances[0] ?? 0) - (landed.meta.postBalances[0] ?? 0));
  };
}
