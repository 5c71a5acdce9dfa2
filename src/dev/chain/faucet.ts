import { randomUUID } from 'node:crypto';
import { Keypair, PublicKey, Transaction, TransactionInstruction } from '@solana/web3.js';
import {
  ASSOCIATED_TOKEN_PROGRAM,
  FAUCET_SEED,
  MEMO_PROGRAM,
  SYSTEM_PROGRAM,
  TOKEN_PROGRAM,
  USDC_MINT,
} from './addresses.js';

const CREATE_IDEMPOTENT = 1;
const MINT_TO = 7;
const RPC_TIMEOUT_MS = 30_000;

export const mintAuthority = Keypair.fromSeed(FAUCET_SEED);

/** The owner's associated token account for USDC. The owner may be a program address. */
export function usdcAccountOf(owner: string): string {
  const seeds = [owner, TOKEN_PROGRAM, USDC_MINT].map((address) => new PublicKey(address).toBuffer());
  return PublicKey.findProgramAddressSync(seeds, new PublicKey(ASSOCIATED_TOKEN_PROGRAM))[0].toBase58();
}

/** Gives an owner new USDC on the local chain, creating its token account if needed. Answers the signature. */
export async function mintUsdc(rpcUrl: string, ownerAddress: string, microUsdc: bigint): Promise<string> {
  const latest = await call<{ value: { blockhash: string } }>(rpcUrl, 'getLatestBlockhash', []);
  const transaction = new Transaction().add(...mintInstructions(ownerAddress, microUsdc));
  transaction.recentBlockhash = latest.value.blockhash;
  transaction.sign(mintAuthority);
  const wire = transaction.serialize({ verifySignatures: false }).toString('base64');
  return call<string>(rpcUrl, 'sendTransaction', [wire, { encoding: 'base64' }]);
}

function mintInstructions(owner: string, microUsdc: bigint): TransactionInstruction[] {
  const account = (address: string, isWritable = false) => ({
    pubkey: new PublicKey(address),
    isSigner: false,
    isWritable,
  });
  const authority = { pubkey: mintAuthority.publicKey, isSigner: true, isWritable: true };
  const destination = account(usdcAccountOf(owner), true);
  const mintTo = Buffer.alloc(9, MINT_TO);
  mintTo.writeBigUInt64LE(microUsdc, 1);
  const readOnly = [owner, USDC_MINT, SYSTEM_PROGRAM, TOKEN_PROGRAM].map((address) => account(address));

  return [
    new TransactionInstruction({
      programId: new PublicKey(ASSOCIATED_TOKEN_PROGRAM),
      keys: [authority, destination, ...readOnly],
      data: Buffer.of(CREATE_IDEMPOTENT),
    }),
    new TransactionInstruction({
      programId: new PublicKey(TOKEN_PROGRAM),
      keys: [account(USDC_MINT, true), destination, authority],
      data: mintTo,
    }),
    // Without this, two equal calls under one blockhash would be one transaction.
    new TransactionInstruction({
      programId: new PublicKey(MEMO_PROGRAM),
      keys: [],
      data: Buffer.from(`faucet ${randomUUID()}`),
    }),
  ];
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
