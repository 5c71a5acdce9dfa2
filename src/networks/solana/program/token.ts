import { PublicKey, SystemProgram, TransactionInstruction } from '@solana/web3.js';
import { LRUCache } from 'lru-cache';
import { u64Bytes } from './integers.js';
import { USDC_DECIMALS } from './limits.js';

export const TOKEN_PROGRAM_ID = new PublicKey('TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA');
export const ASSOCIATED_TOKEN_PROGRAM_ID = new PublicKey('ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL');
export const MEMO_PROGRAM_ID = new PublicKey('MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr');

export const TOKEN_ACCOUNT_BYTES = 165;
const CREATE_IDEMPOTENT = 1;
const TRANSFER_CHECKED = 12;

export interface TokenAccount {
  mint: PublicKey;
  owner: PublicKey;
  amount: bigint;
  delegate: PublicKey | null;
  /** What the delegate may still transfer. */
  delegatedAmount: bigint;
  isFrozen: boolean;
}

const associatedAddresses = new LRUCache<string, PublicKey>({ max: 10_000 });

export function associatedTokenAddress(owner: PublicKey, mint: PublicKey): PublicKey {
  const seeds = [owner.toBuffer(), TOKEN_PROGRAM_ID.toBuffer(), mint.toBuffer()];
  const key = Buffer.concat(seeds).toString('latin1');
  const cached = associatedAddresses.get(key);
  if (cached) return cached;
  const [address] = PublicKey.findProgramAddressSync(seeds, ASSOCIATED_TOKEN_PROGRAM_ID);
  associatedAddresses.set(key, address);
  return address;
}

/** The same for addresses as text. */
export function tokenAccountOf(owner: string, mint: string): string {
  return associatedTokenAddress(new PublicKey(owner), new PublicKey(mint)).toBase58();
}

/** Creates the owner's associated token account, and does nothing when it exists. */
export function createTokenAccountInstruction(input: {
  payer: PublicKey;
  owner: PublicKey;
  mint: PublicKey;
}): TransactionInstruction {
  return new TransactionInstruction({
    programId: ASSOCIATED_TOKEN_PROGRAM_ID,
    keys: [
      { pubkey: input.payer, isSigner: true, isWritable: true },
      { pubkey: associatedTokenAddress(input.owner, input.mint), isSigner: false, isWritable: true },
      { pubkey: input.owner, isSigner: false, isWritable: false },
      { pubkey: input.mint, isSigner: false, isWritable: false },
      { pubkey: SystemProgram.programId, isSigner: false, isWritable: false },
      { pubkey: TOKEN_PROGRAM_ID, isSigner: false, isWritable: false },
    ],
    data: Buffer.of(CREATE_IDEMPOTENT),
  });
}

/** Moves USDC between token accounts. The authority is the source's owner or delegate. */
export function transferCheckedInstruction(input: {
  source: PublicKey;
  destination: PublicKey;
  authority: PublicKey;
  mint: PublicKey;
  amount: bigint;
}): TransactionInstruction {
  return new TransactionInstruction({
    programId: TOKEN_PROGRAM_ID,
    keys: [
      { pubkey: input.source, isSigner: false, isWritable: true },
      { pubkey: input.mint, isSigner: false, isWritable: false },
      { pubkey: input.destination, isSigner: false, isWritable: true },
      { pubkey: input.authority, isSigner: true, isWritable: false },
    ],
    data: Buffer.concat([Buffer.of(TRANSFER_CHECKED), u64Bytes(input.amount), Buffer.of(USDC_DECIMALS)]),
  });
}

export function memoInstruction(text: string): TransactionInstruction {
  return new TransactionInstruction({ programId: MEMO_PROGRAM_ID, keys: [], data: Buffer.from(text) });
}

export function decodeTokenAccount(data: Uint8Array): TokenAccount {
  if (data.length !== TOKEN_ACCOUNT_BYTES) {
    throw new Error(`A token account has ${TOKEN_ACCOUNT_BYTES} bytes, but this one has ${data.length}`);
  }
  const bytes = Buffer.from(data);
  return {
    mint: new PublicKey(bytes.subarray(0, 32)),
    owner: new PublicKey(bytes.subarray(32, 64)),
    amount: bytes.readBigUInt64LE(64),
    delegate: bytes.readUInt32LE(72) === 1 ? new PublicKey(bytes.subarray(76, 108)) : null,
    isFrozen: bytes.readUInt8(108) === 2,
    delegatedAmount: bytes.readBigUInt64LE(121),
  };
}
