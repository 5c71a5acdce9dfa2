// How much belongs in a float. A wallet's money is in two accounts: its own, from which the program pays, and the float.

import { greatest, least } from '../../contracts/amount.js';
import type { PolicyRules } from '../policies/store.js';
import { capLeft } from './guard.js';
import type { WalletRow } from './store.js';
import { spentToday } from './windows.js';

export function keepsFloat({ ledger, frozen }: Pick<WalletRow, 'ledger' | 'frozen'>): boolean {
  return ledger === 'compact' && !frozen;
}

function reservedOutsideFloat({ reserved, float_reserved }: WalletRow): bigint {
  return reserved - float_reserved;
}

/** By how much the wallet's own account falls short of what is to leave from it. Below zero, what it can spare. */
export function shortfall(wallet: WalletRow): bigint {
  const { balance, float_balance, float_moving, withdrawing } = wallet;
  return (
    reservedOutsideFloat(wallet) -
    wallet.base_reserved +
    withdrawing -
    (balance - float_balance - greatest(float_moving, 0n))
  );
}

/** What the float holds that no signed transfer and no return has claimed. */
export function signable({ float_balance, float_moving, float_signed }: WalletRow): bigint {
  return float_balance + least(float_moving, 0n) - float_signed;
}

interface Occasion {
  /** In Unix seconds. */
  now: number;
  /** Whether to bring the float to its size, and not only to move what is needed. */
  fills?: boolean;
  /** What will still be spent and unreported when the move is made. The program counts it as let out. */
  unreported?: bigint;
}

function toReturn(wallet: WalletRow, fills: boolean): bigint {
  const free = wallet.float_balance - wallet.float_reserved;
  const short = shortfall(wallet);
  if (!keepsFloat(wallet)) return free;
  // Half of the rest goes too, so that the next payment needs no return.
  const needed = short > 0n ? short + (free - short) / 2n : 0n;
  return least(free, greatest(needed, fills ? wallet.float_balance - wallet.float_limit : 0n));
}

/** The draw that is due, or below zero the return. The program refuses none while policy and status stand. */
export function moveFor(
  wallet: WalletRow,
  { daily_budget }: Pick<PolicyRules, 'daily_budget'>,
  { now, fills = false, unreported = 0n }: Occasion,
): bigint {
  const returned = toReturn(wallet, fills);
  if (returned > 0n) return -returned;
  if (wallet.frozen) return 0n;
  const { float_balance: held, float_reserved, float_limit } = wallet;
  const ceilings = [float_limit - unreported, keepsFloat(wallet) ? float_limit : float_reserved];
  if (daily_budget !== null)
    ceilings.push(daily_budget - spentToday(wallet, now) - reservedOutsideFloat(wallet));
  if (wallet.guardian) {
    // A draw counts against the cap, so a float that stands idle must leave half of it to other payments.
    const forCalls = greatest(0n, float_reserved - held);
    ceilings.push(held + forCalls + capLeft(wallet, now), greatest(float_reserved, wallet.guard_cap / 2n));
  }
  const room = least(-shortfall(wallet), ...ceilings.map((ceiling) => ceiling - held));
  const isLow = held - float_reserved < room;
  return room > 0n && (fills || isLow) ? room : 0n;
}
