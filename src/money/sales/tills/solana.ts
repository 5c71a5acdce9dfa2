import { bookFee } from '../../../networks/fees.js';
import { sql } from '../../../platform/db/database.js';
import { EXPECTED } from '../../fees/budget.js';
import type { Services } from '../../services.js';
import type { Till } from './till.js';

export function solanaTill({ network, db }: Services): Till {
  return {
    name: 'Solana',
    read: network.readBuyerTransfer,
    readPayee: network.readPayee,
    fundsOf: network.fundsOf,
    expectedLamports: async () => EXPECTED.signature,
    async collect(sale, signal) {
      const transfer = {
        bytes: sale.transaction,
        signature: sale.signature,
        checkedSlot: Number(sale.checked_slot),
        lastValidBlockHeight: Number(sale.last_valid_block_height),
      };
      const collection = await network.collect(transfer, signal);
      if (sale.is_sponsored && collection.status !== 'expired') {
        const once = sql`update sales set is_fee_booked = true where id = ${sale.id} and not is_fee_booked returning 1`;
        await bookFee(
          db,
          { orgId: sale.org_id, subject: sale.id, lamports: network.feeOf(sale.transaction) },
          once,
        );
      }
      return collection;
    },
  };
}
