import { z } from 'zod';
import { downloadExport } from './export.js';
import { amount, failure, identity, reference, text, usdcText } from './fields.js';
import { pageQuery } from './list.js';
import { anyAddress, networkName } from './network.js';
import { protocol } from './spend.js';
import { periodEnd, periodStart, refuseEmptyPeriod } from './time.js';
import { transfer } from './wallet.js';

const status = z.enum(['pending', 'settled', 'failed']);

export const sale = z
  .object({
    ...identity,
    status,
    source: z.enum(['endpoint', 'product']),
    source_id: z.string(),
    source_slug: z.string(),
    method: z.string().nullable().describe("The request's. Null if that was not recorded."),
    path: z.string().nullable().describe('What was requested below the slug, without the query.'),
    amount: usdcText,
    refunded_amount: usdcText.describe('What has been given back.'),
    final: z
      .boolean()
      .describe('Whether it is settled and no reorg can undo that. Only then can it be refunded.'),
    protocol,
    network: networkName,
    payer: z.string(),
    agent_id: z.string().nullable().describe('The buyer, if it is an agent of the same organisation.'),
    payment_id: z.string().nullable().describe("That agent's payment."),
    pay_to: z.string(),
    signature: z.string().nullable(),
    workflow_id: z.string(),
    hosting: z
      .enum(['create', 'topup'])
      .optional()
      .describe('Present when an outside agent paid for hosting the endpoint, and not for a call to it.'),
    failure: failure.optional().describe('Present when the sale failed. Purser has then charged nothing.'),
  })
  .meta({ id: 'Sale' });
export type Sale = z.output<typeof sale>;

export const saleQuery = pageQuery
  .extend({
    status: status.optional(),
    source_id: reference.optional(),
    payer: anyAddress.optional().describe("Only this buyer's."),
    network: networkName.optional(),
    since: periodStart.optional().describe('Only sales created at or after this time, or from this day on.'),
    until: periodEnd
      .optional()
      .describe('Only sales created before this time, or up to the end of this day.'),
    format: z.enum(['json', 'csv']).optional().describe('As CSV it is all that match, and no page.'),
    ...downloadExport.shape,
  })
  .superRefine(refuseEmptyPeriod);

export const refundSale = z.strictObject({
  amount: amount.nullish().describe('Left out: all that has not been refunded.'),
  reason: text(500).nullish(),
});

export const refund = transfer
  .pick({
    id: true,
    created_at: true,
    network: true,
    amount: true,
    status: true,
    signature: true,
    failure: true,
    requested_by: true,
    workflow_id: true,
  })
  .extend({ reason: z.string().nullable() })
  .meta({ id: 'Refund' });
export type Refund = z.output<typeof refund>;

export const saleWithRefund = sale
  .extend({ refund: refund.describe('What this request has made.') })
  .meta({ id: 'SaleWithRefund' });
export type SaleWithRefund = z.output<typeof saleWithRefund>;
