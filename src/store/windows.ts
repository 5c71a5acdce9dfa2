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

export function isoTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString();
}
