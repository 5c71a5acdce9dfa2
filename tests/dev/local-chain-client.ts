import {
  Connection,
  Keypair,
  PublicKey,
  SystemProgram,
  type TransactionInstruction,
  TransactionMessage,
  VersionedTransaction,
} from '@solana/web3.js';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { associatedTokenAddress, transferCheckedInstruction } from '../support/product/networks.js';
import { callRpc } from '../support/rpc-messages.js';

export { memoInstruction as memo } from '../support/product/networks.js';

const mint = new PublicKey(USDC_MINT);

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

export function usdcAccount(owner: PublicKey) {
  return associatedTokenAddress(owner, mint);
}

export function transferUsdc({ publicKey: authority }: Keypair, to: PublicKey, amount: bigint) {
  const accounts = { source: usdcAccount(authority), destination: usdcAccount(to) };
  return transferCheckedInstruction({ ...accounts, authority, mint, amount });
}
