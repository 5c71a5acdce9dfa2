// What the owner of a USDC account on Solana can do with it.

import { type Keypair, LAMPORTS_PER_SOL, PublicKey, Transaction } from '@solana/web3.js';
import { associatedTokenAddress, connect, TOKEN_PROGRAM_ID, u64Bytes } from './product/networks.js';

const APPROVE = 4;
const CLOSE_ACCOUNT = 9;

export async function sendAs({ rpcUrl }, owner: Keypair, instruction) {
  const connection = connect(rpcUrl);
  await connection.requestAirdrop(owner.publicKey, LAMPORTS_PER_SOL);
  await connection.sendTransaction(new Transaction().add(instruction), [owner]);
}

function changeAccount(stack, owner: Keypair, other: PublicKey, data: Buffer) {
  const account = associatedTokenAddress(owner.publicKey, new PublicKey(stack.usdcMint));
  const keys = [
    { pubkey: account, isSigner: false, isWritable: true },
    { pubkey: other, isSigner: false, isWritable: true },
    { pubkey: owner.publicKey, isSigner: true, isWritable: false },
  ];
  return sendAs(stack, owner, { programId: TOKEN_PROGRAM_ID, keys, data });
}

export function approve(stack, owner: Keypair, delegate: PublicKey, amount: bigint) {
  return changeAccount(stack, owner, delegate, Buffer.concat([Buffer.of(APPROVE), u64Bytes(amount)]));
}

export function closeAccount(stack, owner: Keypair) {
  return changeAccount(stack, owner, owner.publicKey, Buffer.of(CLOSE_ACCOUNT));
}
