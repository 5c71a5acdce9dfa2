import { z } from 'zod';
import { identity, timeText } from './fields.js';

export const exportFormat = z.enum(['csv', 'jsonl']);

export const paymentExport = z
  .object({
    ...identity,
    format: exportFormat,
    agent_id: z.string().nullable(),
    since: timeText.nullable(),
    until: timeText.nullable(),
    status: z.enum(['pending', 'ready']),
    rows: z.int().nullable(),
    download_url: z.string().nullable().describe('A path on this API.'),
    workflow_id: z.string(),
  })
  .meta({ id: 'Export' });
export type PaymentExport = z.output<typeof paymentExport>;
