// A node whose long-term store fails answers a status with null, as it does for a transaction that never landed.
// So before anything is signed anew, the absence is proven a second way: the fee payer's history, which every
// landed transaction is in, is read without a gap from a finalized slot back to before the signing.

import { type Connection, type PublicKey, VersionedTransaction } from '@solana/web3.js';
import { withRetries } from './connection.js';
import type { Landing, Lifetime } from './reader.js';

const SIGNATURES_PER_PAGE = 1000;

export interface Unseen extends Lifetime {
  /** A finalized slot by which it had expired. */
  expiredSlot: number;
}

function feePayerOf({ bytes }: Lifetime): PublicKey {
  const [feePayer] = VersionedTransaction.deserialize(bytes).message.staticAccountKeys;
  if (!feePayer) throw new Error('The transaction has no fee payer');
  return feePayer;
}

async function landingsOf(
  connection: Connection,
  feePayer: PublicKey,
  unseen: Unseen[],
): Promise<Map<string, Landing>> {
  const signedSlot = Math.min(...unseen.map(({ signedSlot }) => signedSlot));
  const minContextSlot = Math.max(...unseen.map(({ expiredSlot }) => expiredSlot));
  const wanted = new Set(unseen.map(({ signature }) => signature));
  const landings = new Map<string, Landing>();
  let oldest: { signature: string; slot: number } | undefined;
  for (let isFull = true; isFull && !(oldest && oldest.slot < signedSlot); ) {
    const options = { before: oldest?.signature, limit: SIGNATURES_PER_PAGE, minContextSlot };
    const page = await withRetries(() => connection.getSignaturesForAddress(feePayer, options, 'finalized'));
    for (const { signature, slot, err } of page) {
      if (wanted.has(signature)) landings.set(signature, { slot, error: err });
    }
    oldest = page.at(-1) ?? oldest;
    isFull = page.length === SIGNATURES_PER_PAGE;
  }
  if (landings.size === wanted.size || (oldest && oldest.slot <= signedSlot)) return landings;

  // The list ends early. That is the truth only if the node has those slots in its own ledger.
  if ((await withRetries(() => connection.getMinimumLedgerSlot())) <= signedSlot) return landings;
  throw new Error(
    `The RPC node lists no history of ${feePayer.toBase58()} as far back as slot ${signedSlot}, so it cannot prove ` +
      'that a transaction never landed. Work goes on when it can, or with another node in SOLANA_RPC_URL.',
  );
}

/** For each transaction, its landing, or `expired` if it has none. One reading serves all of one fee payer. */
export async function proveAgain(
  connection: Connection,
  unseen: Unseen[],
): Promise<Array<Landing | 'expired' | Error>> {
  const readings = new Map<string, Promise<Map<string, Landing>>>();
  return Promise.all(
    unseen.map((transaction) => {
      const feePayer = feePayerOf(transaction);
      const reading =
        readings.get(feePayer.toBase58()) ??
        landingsOf(
          connection,
          feePayer,
          unseen.filter((other) => feePayerOf(other).equals(feePayer)),
        );
      readings.set(feePayer.toBase58(), reading);
      return reading.then(
        (landings) => landings.get(transaction.signature) ?? ('expired' as const),
        (error: Error) => error,
      );
    }),
  );
}
