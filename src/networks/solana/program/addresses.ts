import { PublicKey } from '@solana/web3.js';
import { LRUCache } from 'lru-cache';
import { u64Bytes } from './integers.js';
import { MAX_AGENT_ID_BYTES } from './limits.js';
import { associatedTokenAddress } from './token.js';

const MAX_SEED_BYTES = 32;
const CACHED_ADDRESSES = 30_000;

export interface Addresses {
  wallet(agentId: string): PublicKey;
  /** The wallet's USDC account. */
  tokenAccount(agentId: string): PublicKey;
  policy(agentId: string): PublicKey;
  policyDraft(agentId: string): PublicKey;
  /** The commitment to the wallet's entries, and the state of its float. */
  ledger(agentId: string): PublicKey;
  /** Where a sequence's record is. An open hold or escrow is at this same address. */
  record(agentId: string, sequence: bigint): PublicKey;
  /** The token account of an open hold or escrow. */
  vault(agentId: string, sequence: bigint): PublicKey;
}

/** A seed holds 32 bytes, so an id is passed as two. */
function idSeeds(agentId: string): Buffer[] {
  const id = Buffer.from(agentId);
  if (id.length > MAX_AGENT_ID_BYTES) {
    throw new RangeError(
      `An agent id has at most ${MAX_AGENT_ID_BYTES} bytes, but this one has ${id.length}`,
    );
  }
  return [id.subarray(0, MAX_SEED_BYTES), id.subarray(MAX_SEED_BYTES)];
}

export function createAddresses(programId: PublicKey, usdcMint: PublicKey): Addresses {
  // A search takes about half a millisecond, and a payment asks for the same addresses several times.
  const cache = new LRUCache<string, PublicKey>({ max: CACHED_ADDRESSES });

  function derive(prefix: string, key: string, seeds: () => Buffer[]): PublicKey {
    const cacheKey = `${prefix}/${key}`;
    const cached = cache.get(cacheKey);
    if (cached) return cached;
    const [address] = PublicKey.findProgramAddressSync([Buffer.from(prefix), ...seeds()], programId);
    cache.set(cacheKey, address);
    return address;
  }

  function wallet(agentId: string): PublicKey {
    return derive('agent_wallet', agentId, () => idSeeds(agentId));
  }

  function ofWallet(prefix: string, agentId: string): PublicKey {
    return derive(prefix, agentId, () => [wallet(agentId).toBuffer()]);
  }

  function ofSequence(prefix: string, agentId: string, sequence: bigint): PublicKey {
    return derive(prefix, `${sequence}/${agentId}`, () => [wallet(agentId).toBuffer(), u64Bytes(sequence)]);
  }

  return {
    wallet,
    tokenAccount: (agentId) => associatedTokenAddress(wallet(agentId), usdcMint),
    policy: (agentId) => ofWallet('spend_policy', agentId),
    policyDraft: (agentId) => ofWallet('policy_draft', agentId),
    ledger: (agentId) => ofWallet('ledger', agentId),
    record: (agentId, sequence) => ofSequence('payment_record', agentId, sequence),
    vault: (agentId, sequence) => ofSequence('vault', agentId, sequence),
  };
}
