import {
  Connection,
  Keypair,
  PublicKey,
  SystemProgram,
  type TransactionInstruction,
  TransactionMessage,
  VersionedTransaction,
} from '@solana/web3.js';
import { MEMO_PROGRAM, TOKEN_PROGRAM, USDC_MINT } from '../../src/dev/chain/addresses.js';
import { usdcAccountOf } from '../../src/dev/chain/faucet.js';
import { callRpc } from '../support/rpc-messages.js';

export const SOL = 1_000_000_000;
export const newAddress = () => Keypair.generate().publicKey;

export function chainClient(url: string) {
  const connection = new Connection(url, { commitment: 'confirmed', disableRetryOnRateLimit: true });
  const rpc = (method: string, ...params: unknown[]) => callRpc(url, method, params);

  async function funded(lamports = SOL) {
    const payer = Keypair.generate();
    await connection.requestAirdrop(payer.publicKey, lamports);
    return payer;
  }

  async function sign(
    payer: Keypair,
    instructions: TransactionInstruction[],
    version: 'legacy' | 0 = 'legacy',
  ) {
    const recentBlockhash = (await connection.getLatestBlockhash()).blockhash;
    const message = new TransactionMessage({ payerKey: payer.publicKey, recentBlockhash, instructions });
    const transaction = new VersionedTransaction(
      version === 0 ? message.compileToV0Message() : message.compileToLegacyMessage(),
    );
    transaction.sign([payer]);
    return transaction;
  }

  const send = (transaction: VersionedTransaction, config = {}) =>
    rpc('sendTransaction', base64(transaction), {
      encoding: 'base64',
      preflightCommitment: 'confirmed',
      ...config,
    });
  const status = async (signature: string) => (await connection.getSignatureStatus(signature)).value;

  return { connection, rpc, funded, sign, send, status };
}

export function base64(transaction: VersionedTransaction) {
  return Buffer.from(transaction.serialize()).toString('base64');
}

export function transfer(from: Keypair, toPubkey: PublicKey, lamports: number) {
  return SystemProgram.transfer({ fromPubkey: from.publicKey, toPubkey, lamports });
}

export function memo(text: string) {
  return { programId: new PublicKey(MEMO_PROGRAM), keys: [], data: Buffer.from(text) };
}

export function usdcAccount(owner: PublicKey) {
  return new PublicKey(usdcAccountOf(owner.toBase58()));
}

export function transferUsdc(from: Keypair, to: PublicKey, amount: bigint) {
  const data = Buffer.from([12, 0, 0, 0, 0, 0, 0, 0, 0, 6]);
  data.writeBigUInt64LE(amount, 1);
  const keys = [
    { pubkey: usdcAccount(from.publicKey), isSigner: false, isWritable: true },
    { pubkey: new PublicKey(USDC_MINT), isSigner: false, isWritable: false },
    { pubkey: usdcAccount(to), isSigner: false, isWritable: true },
    { pubkey: from.publicKey, isSigner: true, isWritable: false },
  ];
  return { programId: new PublicKey(TOKEN_PROGRAM), keys, data };
}

export async function until(condition: () => unknown) {
  const deadline = performance.now() + 30_000;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`Still false: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}
