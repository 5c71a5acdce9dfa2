import type { BuyerTransfer, Collection, Preflight, SignedTransfer } from '../../network.js';
import { Refusal } from '../../refusal.js';
import type { Chain } from '../chain.js';
import { submit } from '../submit.js';
import { decodeTransaction } from './decode.js';
import { inspectTransfer } from './inspect.js';
import { completed, preflight, simulate } from './preflight.js';

export function readBuyerTransfer(chain: Chain, base64: string): BuyerTransfer {
  const sent = decodeTransaction(base64);
  const ours = { mint: chain.program.usdcMint, feePayer: chain.feePayer.publicKey };
  return {
    bytes: sent.bytes,
    messageHash: sent.messageHash,
    inspect: (terms) => inspectTransfer(sent, { ...terms, ...ours }),
    preflight: (isSponsored) => preflight(chain, sent, isSponsored),
    async complete(isSponsored) {
      // A buyer can empty its account while the upstream works, and a transfer that fails still costs the fee.
      const signed = completed(chain, sent, isSponsored);
      if (!isSponsored) return signed;
      await simulate(chain, sent, true).catch(async (error) => {
        // A restored database can have forgotten that it was collected.
        if (!(error instanceof Refusal) || !(await chain.pastLanding(signed.signature))) throw error;
      });
      return signed;
    },
  };
}

export async function collect(
  chain: Chain,
  { checkedSlot, ...transfer }: SignedTransfer & Preflight,
  signal: AbortSignal,
): Promise<Collection> {
  const parts = { connection: chain.connection, reader: chain };
  const submission = await submit(parts, { ...transfer, signedSlot: checkedSlot }, { wasSent: true, signal });
  if (typeof submission === 'string') return { status: 'expired' };
  return submission.error
    ? { status: 'failed', reason: JSON.stringify(submission.error) }
    : { status: 'confirmed' };
}
