import { z } from 'zod';
import { identity, usdcText } from './fields.js';
import { protocol } from './spend.js';

export const sale = z
  .object({
    ...identity,
    status: z.enum(['pending', 'settled', 'failed']),
    source: z.enum(['endpoint', 'product']),
    source_id: z.string(),
    source_slug: z.string(),
    amount: usdcText,
    protocol,
    payer: z.string(),
    pay_to: z.string(),
    signature: z.string().nullable(),
    workflow_id: z.string(),
  })
  .meta({ id: 'Sale' });
export type Sale = z.output<typeof sale>;
