import { formatAmount } from '../../contracts/amount.js';
import type { NewEvent } from '../../events/log/emit.js';
import { DAILY_WINDOW_SECONDS } from '../../networks/solana/program/limits.js';
import type { Transaction } from '../../platform/db/database.js';
import { dropClaim } from '../fees/budget.js';
import { bookSession } from '../sessions/store.js';
import { lowBalanceEvents } from '../wallets/present.js';
import { saveWallet, type WalletRow } from '../wallets/store.js';
import { isoTime } from '../wallets/windows.js';
import { afterCharge, type Charge, thresholdsReached } from './counters.js';
import { type LockedSpend, type SpendRow, type SpendUnderPolicy, saveSpend } from './store.js';

// Each function here books what the chain has done, under `lockSpend`. The caller checks the spend's state
// first, so that a repeated activity books nothing twice.

function withoutReservation({ wallet, spend }: LockedSpend): Partial<WalletRow> {
  return { reserved: wallet.reserved - spend.amount, reserved_calls: wallet.reserved_calls - 1 };
}

export function isReserving({ state }: SpendRow): boolean {
  return state === 'reserved' || state === 'awaiting_approval';
}

export async function unreserve(tx: Transaction, locked: LockedSpend): Promise<WalletRow> {
  const { session_id, amount } = locked.spend;
  if (session_id) await bookSession(tx, session_id, { reserved: -amount, spent: 0n });
  return saveWallet(tx, locked.wallet, withoutReservation(locked));
}

/** Ends an unfinished spend of which nothing has reached the chain, and nothing can. */
export async function release(tx: Transaction, locked: LockedSpend): Promise<LockedSpend> {
  const wallet = isReserving(locked.spend) ? await unreserve(tx, locked) : locked.wallet;
  const { id, approval } = locked.spend;
  dropClaim(tx, id);
  const undecided = approval?.status === 'pending' && {
    approval: { ...approval, status: 'cancelled' as const },
  };
  return { wallet, spend: saveSpend(tx, locked.spend, { state: 'released', ...undecided }) };
}

function thresholdEvent(wallet: WalletRow, budget: bigint, percent: number): NewEvent {
  const spent = wallet.daily_spend;
  const data = {
    wallet_id: wallet.id,
    agent_id: wallet.agent_id,
    policy_id: wallet.policy_id ?? '',
    threshold_pct: percent,
    daily_budget: formatAmount(budget),
    current_spend: formatAmount(spent),
    remaining: formatAmount(spent < budget ? budget - spent : 0n),
    window_resets_at: isoTime(Number(wallet.daily_window_start) + DAILY_WINDOW_SECONDS),
  };
  return { type: 'budget.threshold', data };
}

/**
 * Turns a reservation into spending. `record_address` is given if the record exists already. Answers the events
 * that follow from it, for the caller to emit after its own.
 */
export async function charge(
  tx: Transaction,
  locked: SpendUnderPolicy,
  counted: Charge,
  record_address: string | null,
): Promise<LockedSpend & { events: NewEvent[] }> {
  const { session_id, amount: reserved } = locked.spend;
  const counters = afterCharge(locked.wallet, counted);
  const { daily_budget: budget, budget_thresholds } = locked.policy;
  const reached = budget === null ? [] : thresholdsReached(counters, budget, budget_thresholds);
  const wallet = saveWallet(tx, locked.wallet, {
    ...counters,
    ...withoutReservation(locked),
    thresholds_announced: [...counters.thresholds_announced, ...reached],
    balance: locked.wallet.balance - counted.amount,
  });
  const state = counted.amount > 0n ? 'charged' : 'refunded';
  const spend = saveSpend(tx, locked.spend, { state, charged_at: BigInt(counted.at), record_address });
  const events = [
    ...reached.map((percent) => thresholdEvent(wallet, budget ?? 0n, percent)),
    ...lowBalanceEvents(locked.wallet, wallet),
    ...(session_id ? await bookSession(tx, session_id, { reserved: -reserved, spent: counted.amount }) : []),
  ];
  return { wallet, spend, events };
}

/** Gives a charged spend's money back. Its budget returns only to the window that was charged. */
export function refund(tx: Transaction, { wallet, spend }: LockedSpend, record_address: string): LockedSpend {
  const isSameWindow = (spend.charged_at ?? 0n) >= wallet.daily_window_start;
  const changes: Partial<SpendRow> = { state: 'refunded', record_address };
  return {
    wallet: saveWallet(tx, wallet, {
      balance: wallet.balance + spend.amount,
      daily_spend: wallet.daily_spend - (isSameWindow ? spend.amount : 0n),
    }),
    spend: saveSpend(tx, spend, changes),
  };
}
