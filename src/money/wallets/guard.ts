// The guardian's cap as the books keep it, so that the gateway refuses before the chain has to.

import { formatAmount, greatest } from '../../contracts/amount.js';
import { DAILY_WINDOW_SECONDS } from '../../networks/solana/program/limits.js';
import { ApiError } from '../../platform/errors.js';
import { reservedOnSolana, type WalletRow } from './store.js';
import { windowEnd } from './windows.js';

function hasWindow({ guard_window_start }: WalletRow, now: number): boolean {
  return windowEnd(guard_window_start, DAILY_WINDOW_SECONDS, now) !== null;
}

/** What is yet to leave the wallet's own token account. A call counts only by the draw that it needs. */
export function pendingOutflow(wallet: WalletRow): bigint {
  const { float_reserved, float_balance, float_moving, withdrawing } = wallet;
  const draws = greatest(0n, float_moving, float_reserved - float_balance);
  return reservedOnSolana(wallet) - float_reserved + withdrawing + draws;
}

/** Below zero if more is on its way than the cap allows. */
export function capLeft(wallet: WalletRow, now: number): bigint {
  return wallet.guard_cap - (hasWindow(wallet, now) ? wallet.guard_spent : 0n) - pendingOutflow(wallet);
}

/** Counts what has left the wallet's own token account at a time on the chain. */
export function afterOutflow(
  wallet: WalletRow,
  { amount, at }: { amount: bigint; at: number },
): Partial<WalletRow> {
  if (!wallet.guardian || amount <= 0n) return {};
  if (!hasWindow(wallet, at)) return { guard_window_start: BigInt(at), guard_spent: amount };
  // Bookings can come out of order, so one from a little before the window's start may belong to it.
  return { guard_spent: wallet.guard_spent + amount };
}

export function overCap(wallet: WalletRow, amount: bigint, now: number): string {
  const [asked, left, cap] = [amount, greatest(0n, capLeft(wallet, now)), wallet.guard_cap].map(formatAmount);
  return `${asked} USDC is more than the ${left} left of the guardian's daily cap of ${cap}.`;
}

export function refuseIfGuardFrozen({ guard_frozen }: WalletRow, status: number): void {
  if (guard_frozen)
    throw new ApiError(
      status,
      'guard_frozen',
      'The guardian has frozen the wallet, and only the guardian can undo that.',
    );
}

/** For a withdrawal, of which `outflow` would leave the wallet's token account on Solana. */
export function refuseIfGuarded(wallet: WalletRow, outflow: bigint, now: number): void {
  refuseIfGuardFrozen(wallet, 403);
  if (wallet.guardian && outflow > greatest(0n, capLeft(wallet, now)))
    throw new ApiError(403, 'guard_cap', overCap(wallet, outflow, now));
}
