import { z } from 'zod';
import { downloadExport } from './export.js';
import { reference, refuse, text, usdcText } from './fields.js';
import { feeAmounts } from './network.js';
import { periodEnd, periodStart, refuseEmptyPeriod } from './time.js';

export const MAX_REPORT_ROWS = 10_000;
const MAX_GROUPS = 5;

const SPEND_GROUPS = ['team', 'agent', 'domain', 'payee', 'network', 'day', 'month'] as const;
const SALES_GROUPS = ['source', 'route', 'payer', 'network', 'day', 'month'] as const;

/** Captures the key of the group `metadata[key]`. */
export const METADATA_GROUP = /^metadata\[([^[\]]{1,40})\]$/;

function groupBy(
  names: readonly string[],
  hasMetadata: boolean,
): z.ZodOptional<z.ZodType<string[], string | string[]>> {
  const choices = [...names, ...(hasMetadata ? ['metadata[key]'] : [])].join(', ');
  return z
    .union([z.string(), z.array(z.string())])
    .transform((given, context) => {
      const groups = [
        ...new Set([given].flat().flatMap((list) => list.split(/,(?![^[]*\])/).map((name) => name.trim()))),
      ];
      const unknown = groups.find(
        (name) => !names.includes(name) && !(hasMetadata && METADATA_GROUP.test(name)),
      );
      if (unknown !== undefined)
        return refuse(context, `has ${JSON.stringify(unknown.slice(0, 60))}, which is none of: ${choices}`);
      return groups.length > MAX_GROUPS ? refuse(context, `must name at most ${MAX_GROUPS} groups`) : groups;
    })
    .optional()
    .describe(`Up to ${MAX_GROUPS} of these, with commas between: ${choices}. Left out: one row for all.`);
}

function isZone(name: string): boolean {
  try {
    // Postgres would read an offset such as +05:30 with the opposite sign.
    return /^[A-Za-z][\w/+-]*$/.test(name) && Boolean(new Intl.DateTimeFormat('en', { timeZone: name }));
  } catch {
    return false;
  }
}

const reportQuery = downloadExport.extend({
  since: periodStart.optional().describe('What was booked from this time or day of UTC on.'),
  until: periodEnd
    .optional()
    .describe('What was booked before this time, or up to the end of this day of UTC.'),
  time_zone: text(64)
    .refine(isZone, 'must be the name of a zone, such as "Europe/Paris"')
    .optional()
    .describe('For the groups day and month. Left out: UTC.'),
  format: z.enum(['json', 'csv']).optional(),
});

export const spendQuery = reportQuery
  .extend({
    group_by: groupBy(SPEND_GROUPS, true),
    team: reference.optional().describe('Only what was spent under this team.'),
    agent_id: reference.optional().describe("Only this agent's."),
  })
  .superRefine(refuseEmptyPeriod);

export const salesQuery = reportQuery
  .extend({ group_by: groupBy(SALES_GROUPS, false) })
  .superRefine(refuseEmptyPeriod);

export type ReportQuery = z.output<typeof salesQuery>;

function groupFields<Name extends string>(
  names: readonly Name[],
): Record<Name, z.ZodOptional<z.ZodNullable<z.ZodString>>> {
  const field = z
    .string()
    .nullable()
    .optional()
    .describe('Present if it is grouped by. Null for those that have none.');
  return Object.fromEntries(names.map((name) => [name, field])) as Record<Name, typeof field>;
}

const spendRow = z
  .looseObject({
    ...groupFields(SPEND_GROUPS),
    amount: usdcText.describe('What was paid, less what was reversed.'),
    count: z.int().describe('How many payments that is.'),
    undelivered_amount: usdcText.describe('The part that was paid for calls that brought nothing.'),
    fees: feeAmounts.describe(
      "What these payments' own transactions cost the operator. A compact ledger's appends are not in it.",
    ),
  })
  .meta({ id: 'SpendRow' });
export type SpendReportRow = z.output<typeof spendRow>;

const salesRow = z
  .object({
    ...groupFields(SALES_GROUPS),
    amount: usdcText.describe('What buyers paid, less what was reversed.'),
    count: z.int().describe('How many sales that is.'),
    refunded_amount: usdcText.describe('What was refunded in the period.'),
    revenue: usdcText.describe('The amount less the refunds.'),
  })
  .meta({ id: 'SalesRow' });
export type SalesReportRow = z.output<typeof salesRow>;

const ORDER = 'By day or month if it is grouped by one, and then the largest first.';
const total = usdcText.describe('The amounts of all rows together.');

export const spendReport = z
  .object({ data: z.array(spendRow).describe(ORDER), total })
  .meta({ id: 'SpendReport' });
export type SpendReport = z.output<typeof spendReport>;

export const salesReport = z
  .object({ data: z.array(salesRow).describe(ORDER), total })
  .meta({ id: 'SalesReport' });
export type SalesReport = z.output<typeof salesReport>;
