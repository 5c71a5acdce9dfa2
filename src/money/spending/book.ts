import type { NewEvent } from '../../events/log/emit.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { dropClaim } from '../fees/budget.js';
import { bookSession } from '../sessions/store.js';
import { calendarAfter } from '../wallets/calendar.js';
import { afterOutflow } from '../wallets/guard.js';
import { lowBalanceEvents } from '../wallets/present.js';
import { COLUMNS_ON, saveWallet, type WalletRow } from '../wallets/store.js';
import { afterEntry, announceThresholds, type Charge, dayAfter, rateAfter } from './counters.js';
import { type LockedSpend, type SpendRow, type SpendUnderPolicy, saveSpend } from './store.js';

// Each function here books what the chain has done, under `lockSpend`. The caller checks the spend's state
// first, so that a repeated activity books nothing twice.

function withoutReservation({
  wallet,
  spend,
}: {
  wallet: WalletRow;
  spend: Pick<SpendRow, 'amount' | 'via' | 'network'>;
}): Partial<WalletRow> {
  return {
    reserved: wallet.reserved - spend.amount,
    reserved_calls: wallet.reserved_calls - 1,
    ...(spend.network === 'base' && { base_reserved: wallet.base_reserved - spend.amount }),
    ...(spend.via === 'float' && { float_reserved: wallet.float_reserved - spend.amount }),
  };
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
  if (locked.spend.via === 'batch') tx.write(sql`delete from entries where payment_id = ${id}`);
  const undecided = approval?.status === 'pending' && {
    approval: { ...approval, status: 'cancelled' as const },
  };
  return { wallet, spend: saveSpend(tx, locked.spend, { state: 'released', ...undecided }) };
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
  const { wallet: before, policy } = locked;
  const changes = {
    ...dayAfter(before, counted, policy),
    ...rateAfter(before, counted, policy),
    ...withoutReservation(locked),
    ...calendarAfter(before, counted.amount, counted.at),
    // All of a hold has left, whatever comes back.
    ...afterOutflow(before, { amount: reserved, at: counted.at }),
    balance: before.balance - counted.amount,
  };
  const { events: reached, ...announced } = announceThresholds({ ...before, ...changes }, policy, counted.at);
  const wallet = saveWallet(tx, before, { ...changes, ...announced });
  const state = counted.amount > 0n ? 'charged' : 'refunded';
  const spend = saveSpend(tx, locked.spend, { state, charged_at: BigInt(counted.at), record_address });
  const events = [
    ...reached,
    ...lowBalanceEvents(locked.wallet, wallet),
    ...(session_id ? await bookSession(tx, session_id, { reserved: -reserved, spent: counted.amount }) : []),
  ];
  return { wallet, spend, events };
}

/**
 * Turns the reservation of a spend that has only an entry into `cost`, in memory, so that a whole batch needs one
 * write. The spend's row and its session are left to the caller.
 */
export function chargeEntry(
  {
    wallet: before,
    spend,
    policy,
  }: Omit<SpendUnderPolicy, 'spend'> & { spend: Pick<SpendRow, 'amount' | 'via' | 'network'> },
  cost: bigint,
  now: number,
): { wallet: WalletRow; events: NewEvent[] } {
  const { balance } = COLUMNS_ON[spend.network];
  const counted = {
    ...afterEntry(before, cost, now, policy),
    ...calendarAfter(before, cost, now),
    ...withoutReservation({ wallet: before, spend }),
    [balance]: before[balance] - cost,
  };
  const { events, thresholds_announced } = announceThresholds(counted, policy, now);
  const wallet = { ...counted, thresholds_announced };
  return { wallet, events: [...events, ...lowBalanceEvents(before, wallet)] };
}

/** Gives a charged spend's money back. Its budget returns only to the window that was charged. */
export function refund(tx: Transaction, { wallet, spend }: LockedSpend, record_address: string): LockedSpend {
  const isSameWindow = (spend.charged_at ?? 0n) >= wallet.daily_window_start;
  const changes: Partial<SpendRow> = { state: 'refunded', record_address };
  return {
    wallet: saveWallet(tx, wallet, {
      ...calendarAfter(wallet, -spend.amount, Number(spend.charged_at)),
      balance: wallet.balance + spend.amount,
      daily_spend: wallet.daily_spend - (isSameWindow ? spend.amount : 0n),
    }),
    spend: saveSpend(tx, spend, changes),
  };
}
