import { z } from 'zod';
import { timeText, usdcText } from './fields.js';

export const MAX_BUDGETS_SHOWN = 10;

export const period = z.enum(['24h', '7d', '30d']);
export type Period = z.output<typeof period>;

export const overviewQuery = z.strictObject({
  period: period.default('24h').describe('24 hours, or 7 or 30 days in UTC. The last is the present one.'),
});

const totals = z.object({
  spent: usdcText.describe('What the settled payments came to. Escrows are not counted.'),
  settled: z.int(),
  blocked: z.int(),
  failed: z.int(),
});
export type Totals = z.output<typeof totals>;

const budgetUse = z.object({
  wallet_id: z.string(),
  agent_id: z.string(),
  daily_spend: usdcText,
  daily_budget: usdcText.nullable(),
});
export type BudgetUse = z.output<typeof budgetUse>;

export const overview = z
  .object({
    period,
    interval: z.enum(['hour', 'day']),
    totals,
    series: z
      .array(totals.extend({ start: timeText }))
      .describe('One entry for each interval, oldest first. A payment counts where it was created.'),
    wallets: z.object({ count: z.int(), frozen: z.int(), balance: usdcText }),
    budgets: z
      .array(budgetUse)
      .describe(`The ${MAX_BUDGETS_SHOWN} wallets that have used most of their daily budget.`),
  })
  .meta({ id: 'Overview' });
export type Overview = z.output<typeof overview>;
