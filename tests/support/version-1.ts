import { appendTransactionMessageInstructions, compileTransaction, getTransactionEncoder } from '@solana/kit';
import { Keypair, PublicKey, type TransactionInstruction } from '@solana/web3.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import type { Endpoints } from './cli.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  type Signer,
  signerFromSeed,
  transferCheckedInstruction,
} from './product/networks.js';
import { confirmed, resultOf } from './rpc-messages.js';

/** A version 1 transaction gets no compute units, and may load no accounts, unless it asks. */
export const ROOMY_CONFIG = { computeUnitLimit: 400_000, loadedAccountsDataSizeLimit: 8 * 1024 * 1024 };

/** The bytes of a signed version 1 transaction, written by `@solana/kit`. The first signer pays. */
export function signVersion1(
  signers: Signer[],
  instructions: TransactionInstruction[],
  blockhash: string,
  config: object = ROOMY_CONFIG,
) {
  const empty = {
    version: 1,
    config,
    feePayer: { address: signers[0].publicKey.toBase58() },
    lifetimeConstraint: { blockhash, lastValidBlockHeight: 0n },
    instructions: [],
  };
  const message = appendTransactionMessageInstructions(instructions.map(toKitInstruction), empty);
  const { messageBytes, signatures } = compileTransaction(message);
  const signed = signers.map((signer) => [
    signer.publicKey.toBase58(),
    signer.sign(Buffer.from(messageBytes)),
  ]);
  const transaction = { messageBytes, signatures: { ...signatures, ...Object.fromEntries(signed) } };
  return Buffer.from(getTransactionEncoder().encode(transaction));
}

function toKitInstruction({ programId, keys, data }: TransactionInstruction) {
  const accounts = keys.map(({ pubkey, isSigner, isWritable }) => ({
    address: pubkey.toBase58(),
    role: Number(isSigner) * 2 + Number(isWritable),
  }));
  return { programAddress: programId.toBase58(), accounts, data };
}

/** A stranger sends an owner USDC in a version 1 transaction. Answers its signature once it is confirmed. */
export async function depositInVersion1(
  { rpcUrl, usdcMint }: Pick<Endpoints, 'rpcUrl' | 'usdcMint'>,
  toOwnerAddress: string,
  microUsdc: bigint,
): Promise<string> {
  const sender = signerFromSeed(Keypair.generate().secretKey.subarray(0, 32));
  const [authority, owner, mint] = [sender.publicKey, new PublicKey(toOwnerAddress), new PublicKey(usdcMint)];
  await confirmed(rpcUrl, await resultOf(rpcUrl, 'requestAirdrop', authority.toBase58(), 100_000_000));
  await confirmed(rpcUrl, await mintUsdc(rpcUrl, authority.toBase58(), microUsdc));

  const source = associatedTokenAddress(authority, mint);
  const destination = associatedTokenAddress(owner, mint);
  const instructions = [
    createTokenAccountInstruction({ payer: authority, owner, mint }),
    transferCheckedInstruction({ source, destination, authority, mint, amount: microUsdc }),
  ];
  const latest = await resultOf(rpcUrl, 'getLatestBlockhash', { commitment: 'confirmed' });
  const config = { ...ROOMY_CONFIG, priorityFeeLamports: 1000n };
  const wire = signVersion1([sender], instructions, latest.value.blockhash, config).toString('base64');
  const settings = { encoding: 'base64', preflightCommitment: 'confirmed' };
  return confirmed(rpcUrl, await resultOf(rpcUrl, 'sendTransaction', wire, settings));
}
