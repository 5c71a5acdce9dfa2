// The steps of a batch's workflow.

import pLimit from 'p-limit';
import type { BatchTally } from '../../../contracts/workflows/payment.js';
import { sql } from '../../../platform/db/database.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { settlePayment } from '../payments/steps.js';
import { admit } from '../spends/admit.js';
import { tallyOf } from './store.js';

/** A batch that is being judged is in memory whole, and holds a connection while it waits for its wallet. */
const inTurn = pLimit(4);

/** Gives every payment that the batch carries its verdict, all under one lock of the wallet. */
export function admitBatch(services: Services, batchId: string): Promise<BatchTally> {
  return inTurn(async () => {
    const rows = await services.db.rows<PaymentRow>(sql`
      ${SELECT_PAYMENTS} where p.batch_id = ${batchId} and p.is_carried and s.state = 'new' order by p.id`);
    await admit(services, rows);
    return tallyOf(services.db, batchId, 'carried');
  });
}

/** Settles the last payment that the batch still carries, and with it those before, until none is left. */
export async function settleBatch(
  services: Services,
  batchId: string,
  signal: AbortSignal,
): Promise<BatchTally> {
  for (;;) {
    const open = await services.db.first<{ id: string }>(sql`
      select id from payments where batch_id = ${batchId} and is_carried and status = 'pending' order by id desc limit 1`);
    if (!open) return tallyOf(services.db, batchId, 'all');
    await settlePayment(services, open.id, signal);
  }
}
