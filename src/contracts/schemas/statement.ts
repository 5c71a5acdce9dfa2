import { z } from 'zod';
import { downloadExport } from './export.js';
import { reference, timeText, usdcText } from './fields.js';
import { pageQuery } from './list.js';
import { networkName } from './network.js';
import { periodEnd, periodStart, refuseEmptyPeriod } from './time.js';

export const MAX_LINES = { json: 10_000, csv: 5_000_000 };

export const statementQuery = downloadExport
  .extend({
    agent_id: reference.optional().describe("Left out: the treasury, or an agent key's own wallet."),
    scope: z
      .enum(['org', 'team'])
      .optional()
      .describe("The treasury and all wallets together, or a team's wallets. Moves among them cancel out."),
    team: reference.optional().describe('The team, for that scope.'),
    limit: pageQuery.shape.limit
      .unwrap()
      .optional()
      .describe('Pages the lines of a JSON statement, however many there are.'),
    cursor: z
      .string()
      .regex(/^\d{1,16}_-?\d{1,18}$/, 'must be the next_cursor of an earlier page')
      .optional(),
    since: periodStart.optional().describe('From this time or day on. Left out: from the start.'),
    until: periodEnd
      .optional()
      .describe('Before this time, or up to the end of this day. Left out: until now.'),
    network: networkName.optional().describe('Left out: all together.'),
    format: z
      .enum(['json', 'csv'])
      .optional()
      .describe(
        `Else as the header Accept says. JSON holds at most ${MAX_LINES.json} lines, and CSV ${MAX_LINES.csv}.`,
      ),
  })
  .superRefine(refuseEmptyPeriod);

const statementLine = z
  .object({
    at: timeText.describe('When it was booked.'),
    kind: z
      .enum([
        'deposit',
        'funding',
        'withdrawal',
        'payment',
        'escrow_locked',
        'escrow_refunded',
        'escrow_received',
        'escrow_released',
        'sale',
        'refund',
        'reversal',
        'gap',
      ])
      .describe(
        'A "reversal" undoes an earlier line. A "gap" is spending that a restored database had forgotten. "escrow_released" is what left a team for another.',
      ),
    id: z.string().nullable().describe('The payment, escrow, transfer, deposit or sale.'),
    agent_id: z
      .string()
      .nullable()
      .optional()
      .describe('Under a scope: whose balance moved. Null for the treasury.'),
    amount: usdcText.describe('Negative if money left.'),
    balance: usdcText.describe('After this line.'),
    network: networkName,
    counterparty: z.string().nullable().describe('The other side: an address, an agent, or "treasury".'),
    memo: z
      .string()
      .nullable()
      .describe("A payment's memo, an escrow's description or a withdrawal's chain_memo."),
    signature: z.string().nullable(),
  })
  .meta({ id: 'StatementLine' });
export type StatementLine = z.output<typeof statementLine>;

export const statement = z
  .object({
    agent_id: z.string().nullable().describe('Null for the treasury.'),
    network: networkName.nullable().describe('Null for all together.'),
    since: timeText.nullable(),
    until: timeText,
    opening_balance: usdcText.describe('At `since`.'),
    closing_balance: usdcText.describe('The opening balance plus every line.'),
    total_in: usdcText.describe('What came in, over all pages.'),
    total_out: usdcText.describe('What left, as a negative amount.'),
    line_count: z.int().describe('Over all pages.'),
    lines: z.array(statementLine).describe('Oldest first.'),
    has_more: z.boolean(),
    next_cursor: z.string().nullable(),
  })
  .meta({ id: 'Statement' });
export type Statement = z.output<typeof statement>;
