// The guardian's cap as the books keep it, so that the gateway refuses before the chain has to.

import { formatAmount, greatest } from '../../../contracts/amount.js';
import type { Wallet } from '../../../contracts/schemas/wallet.js';
import { accountOf, type Pocket } from '../../../store/accounts.js';
import type { WalletChanges, WalletRow } from '../../../store/wallets.js';
import { windowEnd } from '../../../store/windows.js';
import { DAILY_WINDOW_SECONDS } from '../program/index.js';

interface Outflow {
  amount: bigint;
  pocket: Pocket;
}

function hasWindow({ guard_window_start }: WalletRow, now: number): boolean {
  return windowEnd(guard_window_start, DAILY_WINDOW_SECONDS, now) !== null;
}

/** What is yet to leave the wallet's own token account, with `more` if given. A paid call counts only as the draw that it needs. */
export function pendingOutflow(wallet: WalletRow, more?: Outflow): bigint {
  const reservedIn = (pocket: Pocket): bigint =>
    accountOf(wallet, 'solana', pocket).reserved + (more?.pocket === pocket ? more.amount : 0n);
  const draws = greatest(
    0n,
    wallet.float_moving,
    reservedIn('float') - accountOf(wallet, 'solana', 'float').balance,
  );
  return reservedIn('available') + draws;
}

/** Below zero if more is on its way than the cap allows. */
export function capLeft(wallet: WalletRow, now: number, more?: Outflow): bigint {
  return wallet.guard_cap - (hasWindow(wallet, now) ? wallet.guard_spent : 0n) - pendingOutflow(wallet, more);
}

/** Counts what has left the wallet's own token account at a time on the chain. */
export function afterOutflow(
  wallet: WalletRow,
  { amount, at }: { amount: bigint; at: number },
): WalletChanges {
  if (!wallet.guardian || amount <= 0n) return {};
  if (!hasWindow(wallet, at)) return { guard_window_start: BigInt(at), guard_spent: amount };
  // Bookings can come out of order, so one from a little before the window's start may belong to it.
  return { guard_spent: wallet.guard_spent + amount };
}

export function capBreach(
  wallet: WalletRow,
  outflow: Outflow,
  now: number,
): { limit: bigint; message: string } | undefined {
  if (
    !wallet.guardian ||
    pendingOutflow(wallet, outflow) === pendingOutflow(wallet) ||
    capLeft(wallet, now, outflow) >= 0n
  )
    return undefined;
  const [asked, left, cap] = [outflow.amount, greatest(0n, capLeft(wallet, now)), wallet.guard_cap].map(
    formatAmount,
  );
  return {
    limit: wallet.guard_cap,
    message: `${asked} USDC is more than the ${left} left of the guardian's daily cap of ${cap}.`,
  };
}

export function presentGuard(wallet: WalletRow, now: number): Wallet['guard'] {
  const { guardian, guard_cap, guard_frozen: frozen } = wallet;
  if (!guardian) return null;
  return {
    guardian,
    daily_cap: formatAmount(guard_cap),
    remaining: formatAmount(greatest(0n, capLeft(wallet, now))),
    frozen,
  };
}
