import { sql } from '../../../platform/db/database.js';
import type { Checkout } from '../../checkout.js';
import { EXPECTED } from '../../fees.js';
import { feeOf } from '../node/cost.js';
import { submit } from '../node/submit.js';
import type { Sources } from '../solana.js';
import { ensureTokenAccount } from './token-account.js';
import { fundsOf, readBuyerTransfer } from './transfer.js';

export function solanaCheckout({ db, chain }: Sources): Checkout {
  return {
    read: (encoded) => readBuyerTransfer(chain, encoded),
    fundsOf: (buyer) => fundsOf(chain, buyer),
    expectedLamports: async () => EXPECTED.signature,
    prepareToReceive: (address, orgId) => ensureTokenAccount(chain, address, orgId),
    async collect({ id, orgId, isSponsored, checkedSlot, ...transfer }, signal) {
      const parts = { connection: chain.connection, reader: chain };
      const submission = await submit(
        parts,
        { ...transfer, signedSlot: checkedSlot },
        { wasSent: true, signal },
      );
      if (typeof submission === 'string') return { status: 'expired' };
      if (isSponsored) {
        const lamports = feeOf(transfer.bytes);
        const once = sql`update sales set is_fee_booked = true where id = ${id} and not is_fee_booked returning 1`;
        await chain.bookFee(
          db,
          { id, orgId, subject: id, network: 'solana', amount: lamports, lamports },
          once,
        );
      }
      if (submission.error) return { status: 'failed', reason: JSON.stringify(submission.error) };
      return { status: 'confirmed', isFinal: true, signature: transfer.signature, slot: submission.slot };
    },
  };
}
