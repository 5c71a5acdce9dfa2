import { randomBytes } from 'node:crypto';
import { USDC_DECIMALS } from '../../networks/solana/program/limits.js';
import { faucet, SYSTEM_PROGRAM, TOKEN_PROGRAM, USDC_MINT } from './addresses.js';
import { addressOf, keyOf } from './base58.js';
import { signedByFaucet } from './faucet.js';
import type { Machine } from './machine.js';
import { MINT_BYTES } from './token.js';
import { decodeTransaction, type WireTransaction } from './wire.js';

/** All the SOL there is. Below 2^53 lamports, every balance is exact as a JavaScript number. */
const FAUCET_LAMPORTS = 9e15;
const SYSTEM_TRANSFER = 2;

const faucetKey = faucet.publicKey.toBuffer();

/** Creates the faucet and the USDC mint, as they are before the first transaction. */
export function createGenesisAccounts(machine: Machine): void {
  machine.setAccount(addressOf(faucetKey), {
    lamports: FAUCET_LAMPORTS,
    owner: SYSTEM_PROGRAM,
    data: Buffer.alloc(0),
    executable: false,
  });

  const mint = Buffer.alloc(MINT_BYTES);
  mint.writeUInt32LE(1, 0); // has an authority
  mint.set(faucetKey, 4);
  mint.writeUInt8(USDC_DECIMALS, 44);
  mint.writeUInt8(1, 45); // is initialised
  machine.setAccount(USDC_MINT, {
    lamports: machine.rentExemptBalance(MINT_BYTES),
    owner: TOKEN_PROGRAM,
    data: mint,
    executable: false,
  });
}

/** An airdrop is an ordinary transfer from the faucet, so it has a status and a history like any other. */
export function airdropTransaction(recipient: string, lamports: bigint, blockhash: string): WireTransaction {
  const transfer = Buffer.alloc(12);
  transfer.writeUInt32LE(SYSTEM_TRANSFER);
  transfer.writeBigUInt64LE(lamports, 4);
  // The unused random key keeps two equal airdrops apart.
  const keys = [faucetKey, keyOf(recipient), keyOf(SYSTEM_PROGRAM), randomBytes(32)];
  const message = Buffer.concat([
    Buffer.of(1, 0, 2), // one signer, two read-only keys
    Buffer.of(keys.length),
    ...keys,
    keyOf(blockhash),
    Buffer.of(1, 2, 2, 0, 1), // one instruction: program 2, on the two accounts 0 and 1
    Buffer.of(transfer.length),
    transfer,
  ]);
  return decodeTransaction(signedByFaucet(message));
}
