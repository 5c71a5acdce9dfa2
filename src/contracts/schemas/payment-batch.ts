import { z } from 'zod';
import { identity, payingAgent } from './fields.js';
import { createPayment, payment } from './payment.js';

const MAX_BATCH_PAYMENTS = 1000;

const size = `must hold 1 to ${MAX_BATCH_PAYMENTS} payments`;

export const createPaymentBatch = z.strictObject({
  agent_id: payingAgent,
  payments: z.array(createPayment).min(1, size).max(MAX_BATCH_PAYMENTS, size),
});
export type CreatePaymentBatch = z.output<typeof createPaymentBatch>;

export const paymentBatch = z
  .object({
    ...identity,
    agent_id: z.string(),
    status: z
      .enum(['pending', 'awaiting_approval', 'completed'])
      .describe('"completed" once every payment has settled, been blocked or failed.'),
    workflow_id: z.string(),
    payments: z.array(payment).describe('In the order given.'),
  })
  .meta({ id: 'PaymentBatch' });
export type PaymentBatch = z.output<typeof paymentBatch>;
