// What a wallet has spent in the present day and month of UTC, for the organisation's budget and the monthly one.

import { greatest } from '../../contracts/amount.js';
import type { WalletRow } from './store.js';

const DAY_SECONDS = 86_400;

type Calendar = Pick<WalletRow, 'utc_day' | 'utc_day_spend' | 'utc_month' | 'utc_month_spend'>;

/** The first second of the day and of the month that a time is in. */
export function periodsOf(unixSeconds: number): { day: bigint; month: bigint } {
  const date = new Date(unixSeconds * 1000);
  return {
    day: BigInt(Math.floor(unixSeconds / DAY_SECONDS) * DAY_SECONDS),
    month: BigInt(Date.UTC(date.getUTCFullYear(), date.getUTCMonth()) / 1000),
  };
}

function added(
  [start, spent]: [bigint, bigint],
  period: bigint,
  amount: bigint,
): [start: bigint, spent: bigint] {
  if (period < start) return [start, spent];
  return [period, greatest(0n, (period === start ? spent : 0n) + amount)];
}

/** Counts an amount in the periods in which it was charged. A refund is a negative one. */
export function calendarAfter(before: Calendar, amount: bigint, chargedAt: number): Calendar {
  const { day, month } = periodsOf(chargedAt);
  const [utc_day, utc_day_spend] = added([before.utc_day, before.utc_day_spend], day, amount);
  const [utc_month, utc_month_spend] = added([before.utc_month, before.utc_month_spend], month, amount);
  return { utc_day, utc_day_spend, utc_month, utc_month_spend };
}
