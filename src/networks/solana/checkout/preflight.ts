import { setTimeout as sleep } from 'node:timers/promises';
import type { TransactionError } from '@solana/web3.js';
import bs58 from 'bs58';
import { alreadyUsed, Expired, type Preflight, Refusal } from '../../checkout.js';
import type { Chain } from '../chain.js';
import { withRetries } from '../node/connection.js';
import { isShortOfFunds, OUT_OF_SOL, OutOfSol } from '../node/submit.js';
import { type SentTransaction, wrongTransaction } from './decode.js';

/** The buyer's node may be a little ahead of ours. */
const UNKNOWN_BLOCKHASH_WAITS_MS = [400, 400];
const INVALID_TRANSACTION = /invalid transaction|sanitize/i;
const SIGNATURE_OFFSET = 1;

/** Fills the fee payer's slot. Call it only for a transaction that `inspectTransfer` has passed. */
export function completed(
  { feePayer }: Chain,
  sent: SentTransaction,
  isSponsored: boolean,
): { bytes: Buffer; signature: string } {
  const signature = isSponsored ? feePayer.sign(sent.message) : (sent.decoded.signatures[0] ?? Buffer.of());
  const bytes = Buffer.from(sent.bytes);
  bytes.set(signature, SIGNATURE_OFFSET);
  return { bytes, signature: bs58.encode(signature) };
}

function refusalFor(error: TransactionError): Refusal {
  const reason = JSON.stringify(error);
  if (error === 'BlockhashNotFound')
    return new Expired(
      'invalid_transaction',
      'The transaction has a blockhash that is unknown or has expired.',
    );
  if (error === 'AlreadyProcessed') return alreadyUsed();
  if (isShortOfFunds(reason)) {
    return new Refusal('insufficient_funds', "The buyer's account holds less USDC than the price.");
  }
  return wrongTransaction(`would fail on Solana with ${reason.slice(0, 200)}`);
}

/** Runs the transaction without our signature, so that the node cannot send it. Returns the node's slot. */
export async function simulate(chain: Chain, sent: SentTransaction, isSponsored: boolean): Promise<number> {
  for (let tries = 0; ; tries += 1) {
    const simulation = await withRetries(() =>
      chain.connection
        .simulateTransaction(sent.decoded, { sigVerify: false, commitment: 'confirmed' })
        .catch((error: Error) => {
          if (!INVALID_TRANSACTION.test(error.message)) throw error;
        }),
    );
    if (!simulation) throw wrongTransaction('is not well formed');
    const { err } = simulation.value;
    if (!err) return simulation.context.slot;
    if (isSponsored && (err === 'AccountNotFound' || OUT_OF_SOL.test(JSON.stringify(err))))
      throw new OutOfSol();
    const wait = err === 'BlockhashNotFound' ? UNKNOWN_BLOCKHASH_WAITS_MS[tries] : undefined;
    if (wait === undefined) throw refusalFor(err);
    await sleep(wait);
  }
}

/** Throws a `Refusal` unless the transaction would succeed now, and for the first time. */
export async function preflight(
  chain: Chain,
  sent: SentTransaction,
  isSponsored: boolean,
): Promise<Preflight> {
  const { connection } = chain;
  const checkedSlot = await simulate(chain, sent, isSponsored);
  const { signature } = completed(chain, sent, isSponsored);
  const [statuses, newest] = await Promise.all([
    withRetries(() => connection.getSignatureStatuses([signature])),
    withRetries(() =>
      connection.getLatestBlockhash({ commitment: 'confirmed', minContextSlot: checkedSlot }),
    ),
  ]);
  // Anyone can copy a transfer from the chain, such as one with which Purser funded a wallet.
  if (statuses.value[0]) throw alreadyUsed();
  // No call tells when the buyer's blockhash expires, but it cannot outlive one that is newer.
  return { checkedSlot, lastValidBlockHeight: newest.lastValidBlockHeight };
}
