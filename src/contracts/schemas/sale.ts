import { z } from 'zod';
import { failure, identity, reference, usdcText } from './fields.js';
import { pageQuery } from './list.js';
import { networkName } from './network.js';
import { protocol } from './spend.js';

const status = z.enum(['pending', 'settled', 'failed']);

export const sale = z
  .object({
    ...identity,
    status,
    source: z.enum(['endpoint', 'product']),
    source_id: z.string(),
    source_slug: z.string(),
    amount: usdcText,
    protocol,
    network: networkName,
    payer: z.string(),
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

export const saleQuery = pageQuery.extend({ status: status.optional(), source_id: reference.optional() });
