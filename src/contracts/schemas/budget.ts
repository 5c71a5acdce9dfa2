import { z } from 'zod';
import { amountOrZero, usdcText, wholeNumber } from './fields.js';

const MAX_THRESHOLDS = 10;

/** The program reads zero as "no limit", which is the opposite of what someone who types 0 means. */
export const limit = amountOrZero.refine(
  (micro) => micro > 0n,
  'must be above zero; send null for no limit, or freeze the wallet to stop all spending',
);

export const DEFAULT_THRESHOLDS = [50, 75, 90];

export const budgetThresholds = z
  .array(wholeNumber(1, 100))
  .max(MAX_THRESHOLDS, `must hold at most ${MAX_THRESHOLDS} percentages`)
  .nullable()
  .transform((percentages) => [...new Set(percentages)].sort((a, b) => a - b))
  .optional();

/** What a team and an organisation both take. */
export const sharedBudgetFields = {
  daily_budget: limit.nullish().describe('For all its wallets together, in a day of UTC. Null lifts it.'),
  monthly_budget: limit.nullish().describe('The same for a calendar month of UTC.'),
  budget_thresholds: budgetThresholds.describe('Percentages of either budget at which budget.alert is sent.'),
};

const periodSpend = z
  .object({
    spent: usdcText,
    reserved: usdcText.describe('Claimed by spends that are in flight or await approval.'),
    budget: usdcText.nullable().describe('Null for no limit.'),
    remaining: usdcText.nullable().describe('What the budget still allows. Null without one.'),
  })
  .meta({ id: 'PeriodSpend' });
export type PeriodSpend = z.output<typeof periodSpend>;

export const spending = z
  .object({
    day: periodSpend.describe("The day in UTC. For a wallet, its policy's 24-hour window."),
    month: periodSpend.describe('The calendar month in UTC.'),
  })
  .describe('What is spent against each budget.');
export type Spending = z.output<typeof spending>;

/** What a team and an organisation both show. */
export const sharedBudgets = {
  daily_budget: usdcText.nullable().describe('For all its wallets together, in a day of UTC.'),
  monthly_budget: usdcText.nullable().describe('The same for a calendar month of UTC.'),
  budget_thresholds: z.array(z.int()).describe('Percentages of either budget at which budget.alert is sent.'),
  spend: spending,
};

export const budgetAlert = z.object({
  scope: z.enum(['wallet', 'team', 'org']).describe('Whose budget it is.'),
  id: z.string().describe('The wallet, the team or the organisation.'),
  name: z.string().describe("Its name, or the wallet's agent."),
  period: z.enum(['day', 'month']),
  threshold_pct: z.int(),
  spent: usdcText,
  budget: usdcText.describe('The budget for that period.'),
});
export type BudgetAlert = z.output<typeof budgetAlert>;
