// Sends a guardian's transaction with nothing but an RPC node, or prints it for a multisig.

import { setTimeout as sleep } from 'node:timers/promises';
import {
  ComputeBudgetProgram,
  type Connection,
  NONCE_ACCOUNT_LENGTH,
  NonceAccount,
  type PublicKey,
  SystemProgram,
  type TransactionInstruction,
} from '@solana/web3.js';
import bs58 from 'bs58';
import { withRetries } from '../src/networks/solana/node/connection.js';
import { unsignedTransaction } from '../src/networks/solana/node/unsigned.js';
import type { Program } from '../src/networks/solana/program/index.js';
import type { Signer } from '../src/networks/solana/signer.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import { readSettings } from './settings.js';

/** A fee, and the rent of a USDC account. */
const ENOUGH_LAMPORTS = 2_500_000;
const POLL_MS = 500;

/** A durable nonce takes the place of a blockhash, and stays good until a transaction has used it. */
async function lifetimeOf(
  connection: Connection,
  noncePubkey: PublicKey | undefined,
): Promise<{ blockhash: string; first: TransactionInstruction[] }> {
  if (!noncePubkey) return { ...(await withRetries(() => connection.getLatestBlockhash())), first: [] };
  const stored = await withRetries(() => connection.getAccountInfo(noncePubkey));
  if (!stored?.owner.equals(SystemProgram.programId) || stored.data.length !== NONCE_ACCOUNT_LENGTH)
    throw new SetupError(
      '--nonce-account names no nonce account. Make one with: solana create-nonce-account',
    );
  const { nonce, authorizedPubkey } = NonceAccount.fromAccountData(stored.data);
  return { blockhash: nonce, first: [SystemProgram.nonceAdvance({ noncePubkey, authorizedPubkey })] };
}

export async function printUnsigned(
  connection: Connection,
  guardian: PublicKey,
  instructions: TransactionInstruction[],
  nonceAccount: PublicKey | undefined,
): Promise<void> {
  const { blockhash, first } = await lifetimeOf(connection, nonceAccount);
  const bytes = Buffer.from(
    unsignedTransaction(guardian, [...first, ...instructions], blockhash).serialize(),
  );
  console.error(
    `Nothing has been sent. This is the transaction for ${guardian.toBase58()} to sign, in base64:`,
  );
  console.log(bytes.toString('base64'));
  console.error(`A multisig may want it in base58:\n${bs58.encode(bytes)}`);
  if (!nonceAccount) console.error('It expires in about a minute. To sign it offline, add --nonce-account.');
}

/** The guardian pays if it can, since a thief may have emptied the fee payer. */
export async function payerFor(connection: Connection, guardian: Signer): Promise<Signer> {
  const lamports = await withRetries(() => connection.getBalance(guardian.publicKey));
  if (lamports < ENOUGH_LAMPORTS && process.env.PURSER_FEE_PAYER?.trim())
    return readSettings(process.env, ['PURSER_FEE_PAYER']).PURSER_FEE_PAYER;
  if (lamports === 0)
    throw new SetupError(
      `The guardian has no SOL for the fee. Send 0.01 SOL to ${guardian.address}, or set PURSER_FEE_PAYER.`,
    );
  return guardian;
}

/** The first signer pays. It bids the most that the settings allow, since a guardian may be racing a thief. */
export async function sendAndConfirm(
  connection: Connection,
  program: Program,
  signers: [Signer, ...Signer[]],
  instructions: TransactionInstruction[],
): Promise<string> {
  const microLamports = readSettings(process.env, ['PURSER_MAX_PRIORITY_FEE']).PURSER_MAX_PRIORITY_FEE;
  const budget = [
    ComputeBudgetProgram.setComputeUnitLimit({ units: program.computeUnitLimit(instructions) }),
    ComputeBudgetProgram.setComputeUnitPrice({ microLamports }),
  ];
  const { blockhash, lastValidBlockHeight } = await withRetries(() => connection.getLatestBlockhash());
  const transaction = unsignedTransaction(signers[0].publicKey, [...budget, ...instructions], blockhash);
  for (const { publicKey, sign } of signers)
    transaction.addSignature(publicKey, sign(transaction.message.serialize()));
  const signature = await connection.sendTransaction(transaction).catch((error) => {
    throw new SetupError(
      `The transaction was refused: ${/Error Message: [^"]*/.exec(String(error.logs))?.[0] ?? describeError(error)}`,
    );
  });
  for (;;) {
    const hasExpired = (await withRetries(() => connection.getBlockHeight())) > lastValidBlockHeight;
    const [status] = (await withRetries(() => connection.getSignatureStatuses([signature]))).value;
    if (status?.err) throw new SetupError(`${signature} failed with ${JSON.stringify(status.err)}.`);
    if (status && status.confirmationStatus !== 'processed') return signature;
    if (hasExpired && !status)
      throw new SetupError(`${signature} expired before it landed. Run the command again.`);
    await sleep(POLL_MS);
    await connection.sendTransaction(transaction, { skipPreflight: true }).catch(() => {});
  }
}
