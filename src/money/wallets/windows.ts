import { DAILY_WINDOW_SECONDS } from '../../networks/solana/program/limits.js';
import type { WalletRow } from './store.js';

/** When a window ends, in Unix seconds, or null if it is not open at `now`. The next spend opens a new one. */
export function windowEnd(start: bigint, seconds: number, now: number): number | null {
  const end = Number(start) + seconds;
  return start > 0n && now < end ? end : null;
}

export function dailyWindow(
  wallet: Pick<WalletRow, 'daily_window_start' | 'daily_spend'>,
  now: number,
): { spent: bigint; end: number | null } {
  const end = windowEnd(wallet.daily_window_start, DAILY_WINDOW_SECONDS, now);
  return { spent: end === null ? 0n : wallet.daily_spend, end };
}

/** What counts against the daily budget, apart from reservations. Spends not yet appended count in any window. */
export function spentToday(
  wallet: Pick<WalletRow, 'daily_window_start' | 'daily_spend' | 'unappended'>,
  now: number,
): bigint {
  return dailyWindow(wallet, now).spent + wallet.unappended;
}

export function isoTime(unixSeconds: number): string {
  return new Date(unixSeconds * 1000).toISOString();
}
