import { formatAmount, formatLimit, greatest } from '../contracts/amount.js';
import type { PeriodSpend, Spending } from '../contracts/schemas/budget.js';
import type { SharedBudgets } from './teams.js';
import type { WalletRow } from './wallets.js';

export const DAILY_WINDOW_SECONDS = 86_400;

/** When a window ends, in Unix seconds, or null if it is not open at `now`. The next spend opens a new one. */
export function windowEnd(start: bigint, seconds: number, now: number): number | null {
  const end = Number(start) + seconds;
  return start > 0n && now < end ? end : null;
}

export type DailyCounts = Pick<
  WalletRow,
  'daily_window_start' | 'daily_spend' | 'unappended' | 'own_window_start' | 'own_spend'
>;

/** What is spent in the wallet's own window, if that is open. */
export function ownSpend({ own_window_start, own_spend }: DailyCounts, now: number): bigint {
  return windowEnd(own_window_start, DAILY_WINDOW_SECONDS, now) === null ? 0n : own_spend;
}

/** When the daily budget is next renewed. A wallet has two windows only on the day on which it gets a notary. */
export function dailyWindowEnd(
  { daily_window_start, own_window_start }: DailyCounts,
  now: number,
): number | null {
  return (
    windowEnd(own_window_start, DAILY_WINDOW_SECONDS, now) ??
    windowEnd(daily_window_start, DAILY_WINDOW_SECONDS, now)
  );
}

/** What counts against the daily budget, apart from reservations. Spends not yet appended count in any window. */
export function spentToday(wallet: DailyCounts, now: number): bigint {
  const isOpen = windowEnd(wallet.daily_window_start, DAILY_WINDOW_SECONDS, now) !== null;
  return (isOpen ? wallet.daily_spend : 0n) + wallet.unappended + ownSpend(wallet, now);
}

/** The first second of the day and of the month that a time is in. */
export function periodsOf(unixSeconds: number): { day: bigint; month: bigint } {
  const date = new Date(unixSeconds * 1000);
  return {
    day: BigInt(Math.floor(unixSeconds / DAILY_WINDOW_SECONDS) * DAILY_WINDOW_SECONDS),
    month: BigInt(Date.UTC(date.getUTCFullYear(), date.getUTCMonth()) / 1000),
  };
}

export function spentThisMonth(
  { utc_month, utc_month_spend }: Pick<WalletRow, 'utc_month' | 'utc_month_spend'>,
  now: number,
): bigint {
  return utc_month >= periodsOf(now).month ? utc_month_spend : 0n;
}

/** What counts against budgets. What is reserved counts in both periods. */
export type Usage = Record<'day' | 'month' | 'reserved', bigint>;

export function presentSpending(
  budgets: Pick<SharedBudgets, 'daily_budget' | 'monthly_budget'>,
  { day, month, reserved }: Usage,
): Spending {
  const against = (budget: bigint | null, spent: bigint): PeriodSpend => ({
    spent: formatAmount(spent),
    reserved: formatAmount(reserved),
    budget: formatLimit(budget),
    remaining: formatLimit(budget && greatest(0n, budget - spent - reserved)),
  });
  return { day: against(budgets.daily_budget, day), month: against(budgets.monthly_budget, month) };
}

export function isoTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString();
}
