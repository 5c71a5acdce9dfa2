// The daily and rate windows as the books keep them, and the budget thresholds that each daily window announces once.

import { formatAmount } from '../../contracts/amount.js';
import type { NewEvent } from '../../events/log/emit.js';
import { DAILY_WINDOW_SECONDS } from '../../networks/solana/program/limits.js';
import type { AgentWallet } from '../../networks/solana/program/types.js';
import type { PolicyRules } from '../policies/store.js';
import type { WalletRow } from '../wallets/store.js';
import { dailyWindow, isoTime, spentToday, windowEnd } from '../wallets/windows.js';

type Day = Pick<WalletRow, 'daily_window_start' | 'daily_spend' | 'thresholds_announced'>;
type Rate = Pick<WalletRow, 'rate_window_start' | 'rate_calls'>;
type Books = Day & Rate & Pick<WalletRow, 'unappended' | 'ledger_address' | 'base_address'>;
type Limits = Pick<PolicyRules, 'daily_budget' | 'rate_limit' | 'budget_thresholds'>;

/** A spend that the chain has counted. */
export interface Charge {
  /** What it cost in the end. A hold that was not taken costs nothing and still counts as a call. */
  amount: bigint;
  /** When the chain counted it, in Unix seconds. */
  at: number;
  /** The wallet's account as read at any time since. */
  account: Pick<AgentWallet, 'dailyWindowStart' | 'rateWindowStart'>;
}

function reaches(spent: bigint, { daily_budget }: Limits, percent: number): boolean {
  return daily_budget !== null && spent * 100n >= daily_budget * BigInt(percent);
}

/** What a new window need not announce again: spends that are not yet appended go with it. */
function carriedOver(before: Books, limits: Limits): number[] {
  return before.thresholds_announced.filter((percent) => reaches(before.unappended, limits, percent));
}

/**
 * Follows the chain's window, and counts the charge if it fell in it. The chain's own total cannot be
 * copied: it includes spends that are still reserved here, which would then count twice.
 */
export function dayAfter(before: Books, { amount, at, account }: Charge, limits: Limits): Day {
  const start = Math.max(Number(before.daily_window_start), account.dailyWindowStart);
  const isSame = start === Number(before.daily_window_start);
  return {
    daily_window_start: BigInt(start),
    daily_spend: (isSame ? before.daily_spend : 0n) + (at >= start ? amount : 0n),
    thresholds_announced: isSame ? before.thresholds_announced : carriedOver(before, limits),
  };
}

function isRateWindowOpen(books: Rate, { rate_limit }: Limits, at: number): boolean {
  return windowEnd(books.rate_window_start, rate_limit?.window_seconds ?? 0, at) !== null;
}

/**
 * The chain's rate window knows nothing of entries. If it opens inside one that entries have opened here, their
 * count goes with it, so that neither window is ever exceeded.
 */
export function rateAfter(before: Books, { at, account }: Charge, limits: Limits): Rate {
  const start = Math.max(Number(before.rate_window_start), account.rateWindowStart);
  const hasEntries = before.ledger_address !== null || before.base_address !== null;
  const goesOn =
    start === Number(before.rate_window_start) || (hasEntries && isRateWindowOpen(before, limits, start));
  return {
    rate_window_start: BigInt(start),
    rate_calls: (goesOn ? before.rate_calls : 0) + (at >= start || hasEntries ? 1 : 0),
  };
}

/** Counts a spend that the chain will hear of only by a batch. */
export function afterEntry<Wallet extends Books>(
  before: Wallet,
  amount: bigint,
  now: number,
  limits: Limits,
): Wallet {
  const isOpen = isRateWindowOpen(before, limits, now);
  return {
    ...before,
    unappended: before.unappended + amount,
    thresholds_announced: dailyWindow(before, now).end
      ? before.thresholds_announced
      : carriedOver(before, limits),
    rate_window_start: isOpen ? before.rate_window_start : BigInt(now),
    rate_calls: (isOpen ? before.rate_calls : 0) + 1,
  };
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
        window_resets_at: isoTime(dailyWindow(wallet, now).end ?? now + DAILY_WINDOW_SECONDS),
      },
    }),
  );
  return { thresholds_announced: reached.length > 0 ? [...announced, ...reached] : announced, events };
}
