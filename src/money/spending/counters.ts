import type { AgentWallet } from '../../networks/solana/program/types.js';
import type { WalletRow } from '../wallets/store.js';

export type Counters = Pick<
  WalletRow,
  'daily_window_start' | 'daily_spend' | 'thresholds_announced' | 'rate_window_start' | 'rate_calls'
>;

/** A spend that the chain has counted. */
export interface Charge {
  /** What it cost in the end. A hold that was not taken costs nothing and still counts as a call. */
  amount: bigint;
  /** When the chain counted it, in Unix seconds. */
  at: number;
  /** The wallet's account as read at any time since. */
  account: Pick<AgentWallet, 'dailyWindowStart' | 'rateWindowStart'>;
}

/**
 * Follows the chain's windows, and counts the charge if it fell in them. The chain's own totals cannot be
 * copied: they include spends that are still reserved here, which would then count twice.
 */
export function afterCharge(before: Counters, { amount, at, account }: Charge): Counters {
  const dailyStart = Math.max(Number(before.daily_window_start), account.dailyWindowStart);
  const rateStart = Math.max(Number(before.rate_window_start), account.rateWindowStart);
  const isSameDay = dailyStart === Number(before.daily_window_start);
  const isSameRateWindow = rateStart === Number(before.rate_window_start);
  return {
    daily_window_start: BigInt(dailyStart),
    daily_spend: (isSameDay ? before.daily_spend : 0n) + (at >= dailyStart ? amount : 0n),
    thresholds_announced: isSameDay ? before.thresholds_announced : [],
    rate_window_start: BigInt(rateStart),
    rate_calls: (isSameRateWindow ? before.rate_calls : 0) + (at >= rateStart ? 1 : 0),
  };
}

/** The percentages of the budget that spending has reached and that this window has not yet announced. */
export function thresholdsReached(counters: Counters, budget: bigint, percentages: number[]): number[] {
  return percentages.filter(
    (percent) =>
      counters.daily_spend * 100n >= budget * BigInt(percent) &&
      !counters.thresholds_announced.includes(percent),
  );
}
