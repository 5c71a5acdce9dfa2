import { randomBytes } from 'node:crypto';
import { createKeyPairSignerFromBytes } from '@solana/kit';
import {
  ComputeBudgetProgram,
  Keypair,
  PublicKey,
  TransactionMessage,
  VersionedTransaction,
} from '@solana/web3.js';
import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { randomAddress } from '../../support/api.js';
import {
  associatedTokenAddress,
  connect,
  memoInstruction,
  transferCheckedInstruction,
} from '../../support/product/networks.js';

export const base64Json = (value) => Buffer.from(JSON.stringify(value)).toString('base64');
export const newSlug = () => `s${randomBytes(6).toString('hex')}`;

/** Puts something on sale for 0.01 USDC, paid to an address that has no USDC account yet. */
export function putOnSale(org, kind: 'endpoints' | 'products', fields: object) {
  return org.post(`/v1/${kind}`, { slug: newSlug(), price: '0.01', pay_to: randomAddress(), ...fields });
}

/** The x402 v2 offers that a request is answered with. */
export async function offersAt(url: string, init?: RequestInit) {
  const answer = await fetch(url, init);
  if (answer.status !== 402) throw new Error(`Expected 402, not ${answer.status}: ${await answer.text()}`);
  return JSON.parse(Buffer.from(answer.headers.get('payment-required'), 'base64').toString()).accepts;
}

export const offerAt = async (url: string, init?: RequestInit) => (await offersAt(url, init))[0];

export function x402Headers(accepted, transaction: VersionedTransaction) {
  const payload = { transaction: Buffer.from(transaction.serialize()).toString('base64') };
  return { 'payment-signature': base64Json({ x402Version: 2, accepted, payload }) };
}

/** Someone with USDC and no SOL, who writes x402 payments by hand. */
export async function newBuyer({ rpcUrl, usdcMint }, funds = 10_000_000n) {
  const keypair = Keypair.generate();
  const address = keypair.publicKey.toBase58();
  const connection = connect(rpcUrl);
  const mint = new PublicKey(usdcMint);
  await mintUsdc(rpcUrl, address, funds);

  function transfer(offer, changes = {}) {
    return transferCheckedInstruction({
      source: associatedTokenAddress(keypair.publicKey, mint),
      destination: associatedTokenAddress(new PublicKey(offer.payTo), mint),
      authority: keypair.publicKey,
      mint,
      amount: BigInt(offer.amount),
      ...changes,
    });
  }

  /** The offer's transaction, with any of its parts replaced. */
  async function sign(offer, parts = {}) {
    const {
      budget = [
        ComputeBudgetProgram.setComputeUnitLimit({ units: 20_000 }),
        ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 1 }),
      ],
      payment = [transfer(offer)],
      after = [memoInstruction(newSlug())],
      payerKey = new PublicKey(offer.extra.feePayer),
      recentBlockhash = (await connection.getLatestBlockhash()).blockhash,
      signers = [keypair],
      tables = [],
    }: Record<string, ReturnType<typeof JSON.parse>> = parts;
    const instructions = [...budget, ...payment, ...after];
    const message = new TransactionMessage({ payerKey, recentBlockhash, instructions });
    const transaction = new VersionedTransaction(message.compileToV0Message(tables));
    transaction.sign(signers);
    return transaction;
  }

  /** The request with a credential that pays for it. */
  async function prepare(url: string, init: RequestInit = {}) {
    const offer = await offerAt(url, init);
    return { ...init, headers: { ...init.headers, ...x402Headers(offer, await sign(offer)) } };
  }

  return {
    keypair,
    address,
    signer: await createKeyPairSignerFromBytes(keypair.secretKey),
    transfer,
    sign,
    prepare,
    buy: async (url: string, init?: RequestInit) => fetch(url, await prepare(url, init)),
  };
}
