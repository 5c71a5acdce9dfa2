import type { BatchTally } from '../../contracts/workflows/payment.js';
import { sql } from '../../platform/db/database.js';
import { advanceLedger } from '../ledger/advance.js';
import type { Services } from '../services.js';
import { waitForOperator } from '../wallets/ahead.js';
import { readBatch, tallyOf } from './store.js';

/** Advances the wallet's ledger until every payment that the batch carries has ended. */
export async function settleBatch(
  services: Services,
  batchId: string,
  signal: AbortSignal,
): Promise<BatchTally> {
  const { db } = services;
  const { wallet_id } = await readBatch(db, batchId);
  for (;;) {
    const open = await db.first<{ id: string; state: string }>(sql`
      select id, (select state from spends where id = p.id) from payments p
      where batch_id = ${batchId} and is_carried and status = 'pending' order by id desc limit 1`);
    if (!open) return tallyOf(db, batchId, 'all');
    if (open.state !== 'reserved') throw waitForOperator(open.id);
    await advanceLedger(services, wallet_id, signal);
  }
}
