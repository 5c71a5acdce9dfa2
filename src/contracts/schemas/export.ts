import { z } from 'zod';
import { identity, reference, timeText } from './fields.js';
import { paymentFilters } from './payment.js';
import { periodEnd, periodStart, refuseEmptyPeriod } from './time.js';

const exportFormat = z.enum(['csv', 'jsonl']);
export type ExportFormat = z.output<typeof exportFormat>;

export const paymentExport = z
  .object({
    ...identity,
    format: exportFormat,
    agent_id: z.string().nullable(),
    since: timeText.nullable(),
    until: timeText.nullable(),
    filters: z.record(z.string(), z.unknown()).describe('The other filters that it was made with.'),
    status: z.enum(['pending', 'ready']),
    rows: z.int().nullable(),
    download_url: z.string().nullable().describe('A path on this API.'),
    workflow_id: z.string(),
  })
  .meta({ id: 'Export' });
export type PaymentExport = z.output<typeof paymentExport>;

export const createExport = z
  .strictObject({
    format: exportFormat,
    agent_id: reference.nullish().describe("Only this agent's payments. An agent key always gets its own."),
    all_columns: z
      .boolean()
      .nullish()
      .describe('Gives a CSV file the columns that were added after its first ones.'),
    ...paymentFilters.shape,
    since: periodStart.nullish().describe(paymentFilters.shape.since.description ?? ''),
    until: periodEnd.nullish().describe(paymentFilters.shape.until.description ?? ''),
  })
  .superRefine(refuseEmptyPeriod);

export const downloadExport = z.strictObject({
  bom: z
    .enum(['true', 'false'])
    .optional()
    .describe('Starts a CSV file with a byte-order mark, without which Excel does not read it as UTF-8.'),
});
