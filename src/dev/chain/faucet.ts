import { randomUUID } from 'node:crypto';
import { PublicKey, Transaction, TransactionInstruction } from '@solana/web3.js';
import { u64Bytes } from '../../networks/solana/program/integers.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  memoInstruction,
  TOKEN_PROGRAM_ID,
} from '../../networks/solana/program/token.js';
import { faucet, USDC_MINT } from './addresses.js';

const MINT_TO = 7;
const RPC_TIMEOUT_MS = 30_000;
const mint = new PublicKey(USDC_MINT);

/** Gives an owner new USDC on the local chain, creating its token account if needed. Returns the signature. */
export async function mintUsdc(rpcUrl: string, ownerAddress: string, microUsdc: bigint): Promise<string> {
  const owner = new PublicKey(ownerAddress);
  const latest = await call<{ value: { blockhash: string } }>(rpcUrl, 'getLatestBlockhash', [
    { commitment: 'confirmed' },
  ]);
  const transaction = new Transaction().add(
    createTokenAccountInstruction({ payer: faucet.publicKey, owner, mint }),
    mintToInstruction(associatedTokenAddress(owner, mint), microUsdc),
    // Without this, two equal calls under one blockhash would be one transaction.
    memoInstruction(`faucet ${randomUUID()}`),
  );
  transaction.feePayer = faucet.publicKey;
  transaction.recentBlockhash = latest.value.blockhash;
  const wire = signedByFaucet(transaction.serializeMessage()).toString('base64');
  return call<string>(rpcUrl, 'sendTransaction', [
    wire,
    { encoding: 'base64', preflightCommitment: 'confirmed' },
  ]);
}

/** The bytes of a transaction whose only signer is the faucet. */
export function signedByFaucet(message: Buffer): Buffer {
  return Buffer.concat([Buffer.of(1), faucet.sign(message), message]);
}

function mintToInstruction(destination: PublicKey, microUsdc: bigint): TransactionInstruction {
  return new TransactionInstruction({
    programId: TOKEN_PROGRAM_ID,
    keys: [
      { pubkey: mint, isSigner: false, isWritable: true },
      { pubkey: destination, isSigner: false, isWritable: true },
      { pubkey: faucet.publicKey, isSigner: true, isWritable: false },
    ],
    data: Buffer.concat([Buffer.of(MINT_TO), u64Bytes(microUsdc)]),
  });
}

async function call<Result>(rpcUrl: string, method: string, params: unknown[]): Promise<Result> {
  const response = await fetch(rpcUrl, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    signal: AbortSignal.timeout(RPC_TIMEOUT_MS),
  });
  if (!response.ok) throw new Error(`Could not mint USDC: ${method} answered HTTP ${response.status}`);
  const reply = (await response.json()) as { result: Result; error?: { message: string } };
  if (reply.error) throw new Error(`Could not mint USDC: ${reply.error.message}`);
  return reply.result;
}
