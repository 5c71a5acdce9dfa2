// How a spend counts in a wallet's windows: the policy's day and rate, and the day and month of UTC.

import { formatAmount, greatest } from '../../contracts/amount.js';
import type { NewEvent } from '../../events/log/emit.js';
import type { Settlement, Windows } from '../../networks/rail.js';
import type { PolicyRules } from '../../store/policies.js';
import type { SpendRow } from '../../store/spends.js';
import { mayHaveEntries, type WalletChanges, type WalletRow } from '../../store/wallets.js';
import {
  DAILY_WINDOW_SECONDS,
  type DailyCounts,
  dailyWindowEnd,
  isoTime,
  ownSpend,
  periodsOf,
  spentToday,
  windowEnd,
} from '../../store/windows.js';
import { alertOf } from './alerts.js';

type Day = Pick<WalletRow, 'daily_window_start' | 'daily_spend' | 'thresholds_announced'>;
type Rate = Pick<WalletRow, 'rate_window_start' | 'rate_calls'>;
type Calendar = Pick<WalletRow, 'utc_day' | 'utc_day_spend' | 'utc_month' | 'utc_month_spend'>;
type Limits = Pick<PolicyRules, 'daily_budget' | 'rate_limit' | 'budget_thresholds'>;

/** A spend that the notary has counted at `at`. One that cost nothing in the end still counts as a call. */
export type Counted = Windows & { amount: bigint; at: number };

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

function reaches(spent: bigint, { daily_budget }: Limits, percent: number): boolean {
  return daily_budget !== null && spent * 100n >= daily_budget * BigInt(percent);
}

/** What a new window need not announce again, since spends that count in any window go with it. */
function carriedOver(before: Day & DailyCounts, limits: Limits, at: number): number[] {
  const carried = before.unappended + ownSpend(before, at);
  return before.thresholds_announced.filter((percent) => reaches(carried, limits, percent));
}

/**
 * Follows the notary's window, and counts the spend if it fell in it. The notary's own total cannot be copied: it
 * includes spends that are still reserved here, which would then count twice.
 */
export function dayAfter(
  before: Day & DailyCounts,
  { amount, at, dailyWindowStart }: Counted,
  limits: Limits,
): Day {
  const start = Math.max(Number(before.daily_window_start), dailyWindowStart);
  const isSame = start === Number(before.daily_window_start);
  return {
    daily_window_start: BigInt(start),
    daily_spend: (isSame ? before.daily_spend : 0n) + (at >= start ? amount : 0n),
    thresholds_announced: isSame ? before.thresholds_announced : carriedOver(before, limits, at),
  };
}

function isRateWindowOpen(books: Rate, { rate_limit }: Limits, at: number): boolean {
  return windowEnd(books.rate_window_start, rate_limit?.window_seconds ?? 0, at) !== null;
}

/**
 * The notary's rate window knows nothing of entries. If it opens inside one that entries have opened here, their count
 * goes with it, so that neither window is ever exceeded.
 */
export function rateAfter(before: WalletRow, { at, rateWindowStart }: Counted, limits: Limits): Rate {
  const start = Math.max(Number(before.rate_window_start), rateWindowStart);
  const hasEntries = mayHaveEntries(before);
  const goesOn =
    start === Number(before.rate_window_start) || (hasEntries && isRateWindowOpen(before, limits, start));
  return {
    rate_window_start: BigInt(start),
    rate_calls: (goesOn ? before.rate_calls : 0) + (at >= start || hasEntries ? 1 : 0),
  };
}

/** Counts an amount in the daily budget that no notary has counted yet, or without one ever will. */
export function countUnrecorded(
  before: WalletRow,
  amount: bigint,
  at: number,
  hasNotary: boolean,
): WalletChanges {
  if (hasNotary) return { unappended: before.unappended + amount };
  const isOpen = windowEnd(before.own_window_start, DAILY_WINDOW_SECONDS, at) !== null;
  return isOpen
    ? { own_spend: before.own_spend + amount }
    : { own_window_start: BigInt(at), own_spend: amount };
}

/** What a settlement changes in a wallet's windows. */
export function countSpend(
  before: WalletRow,
  { paid: amount, at, record, isFinal }: Settlement,
  limits: Limits,
  hasNotary: boolean,
): WalletChanges {
  const calendar = calendarAfter(before, amount, at);
  if (record) {
    const counted = { ...record, amount, at };
    return { ...calendar, ...dayAfter(before, counted, limits), ...rateAfter(before, counted, limits) };
  }
  const isRateOpen = isRateWindowOpen(before, limits, at);
  return {
    ...calendar,
    ...countUnrecorded(before, amount, at, hasNotary),
    unfinalized: before.unfinalized + (hasNotary && !isFinal ? amount : 0n),
    thresholds_announced: dailyWindowEnd(before, at)
      ? before.thresholds_announced
      : carriedOver(before, limits, at),
    rate_window_start: isRateOpen ? before.rate_window_start : BigInt(at),
    rate_calls: (isRateOpen ? before.rate_calls : 0) + 1,
  };
}

/** For a charged spend whose money has come back. Its budget returns only to the window that was charged. */
export function uncountSpend(
  before: WalletRow,
  { amount, charged_at, is_unproven, is_unfinalized }: SpendRow,
): WalletChanges {
  const at = charged_at ?? 0n;
  const calendar = calendarAfter(before, -amount, Number(at));
  if (is_unproven)
    return { ...calendar, own_spend: before.own_spend - (at >= before.own_window_start ? amount : 0n) };
  if (is_unfinalized)
    return {
      ...calendar,
      unappended: greatest(0n, before.unappended - amount),
      unfinalized: before.unfinalized - amount,
    };
  return { ...calendar, daily_spend: before.daily_spend - (at >= before.daily_window_start ? amount : 0n) };
}

/** The thresholds that spending has reached and that this window has not yet announced. */
export function announceThresholds(
  wallet: WalletRow,
  limits: Limits,
  now: number,
): Pick<WalletRow, 'thresholds_announced'> & { events: NewEvent[] } {
  const { thresholds_announced: announced } = wallet;
  const [spent, budget] = [spentToday(wallet, now), limits.daily_budget ?? 0n];
  const reached = limits.budget_thresholds.filter(
    (percent) => reaches(spent, limits, percent) && !announced.includes(percent),
  );
  const events = reached.map(
    (percent): NewEvent => ({
      type: 'budget.threshold',
      data: {
        wallet_id: wallet.id,
        agent_id: wallet.agent_id,
        policy_id: wallet.policy_id ?? '',
        threshold_pct: percent,
        daily_budget: formatAmount(budget),
        current_spend: formatAmount(spent),
        remaining: formatAmount(spent < budget ? budget - spent : 0n),
        window_resets_at: isoTime(dailyWindowEnd(wallet, now) ?? now + DAILY_WINDOW_SECONDS),
      },
    }),
  );
  const alerts = reached.map((percent) =>
    alertOf({ scope: 'wallet', id: wallet.id, name: wallet.agent_id }, 'day', percent, { spent, budget }),
  );
  return {
    thresholds_announced: reached.length > 0 ? [...announced, ...reached] : announced,
    events: [...events, ...alerts],
  };
}
