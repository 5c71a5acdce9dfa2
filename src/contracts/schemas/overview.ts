import { z } from 'zod';
import { timeText, usdcText } from './fields.js';

export const MAX_BUDGETS_SHOWN = 10;

const period = z.enum(['24h', '7d', '30d']);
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
  reserved: usdcText.describe('What payments in flight or awaiting approval have claimed of the budget.'),
  daily_budget: usdcText.nullable(),
});
export type BudgetUse = z.output<typeof budgetUse>;

export const MAX_CONCERNS_NAMED = 5;

const concern = z
  .object({
    kind: z
      .enum([
        'failing_webhooks',
        'undelivered_calls',
        'disputes',
        'approvals',
        'low_balances',
        'low_fee_payer',
        'fee_share_used',
      ])
      .describe('What is wrong, or waits.'),
    count: z.int().describe('How many there are.'),
    subjects: z
      .array(
        z.object({
          id: z.string(),
          name: z
            .string()
            .describe("Its agent, a webhook's host, a network, or what is left of a fee payer's funds."),
        }),
      )
      .describe(`The oldest ${MAX_CONCERNS_NAMED} of them.`),
  })
  .meta({ id: 'Concern' });
export type Concern = z.output<typeof concern>;

export const overview = z
  .object({
    period,
    attention: z
      .array(concern)
      .describe('What needs someone now, whatever the period. Empty if nothing does.'),
    interval: z.enum(['hour', 'day']),
    totals,
    series: z
      .array(totals.extend({ start: timeText }))
      .describe('One entry for each interval, oldest first. A payment counts where it was created.'),
    wallets: z.object({
      count: z.int(),
      frozen: z.int(),
      balance: usdcText,
      total_balance: usdcText.describe('On all networks, with what is in escrow.'),
    }),
    budgets: z
      .array(budgetUse)
      .describe(`The ${MAX_BUDGETS_SHOWN} wallets that have used most of their daily budget.`),
  })
  .meta({ id: 'Overview' });
export type Overview = z.output<typeof overview>;
