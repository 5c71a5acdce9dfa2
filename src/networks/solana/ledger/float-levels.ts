// How much belongs in a float. A wallet's money is in two accounts: its own, from which the program pays, and the float.

import { greatest, least } from '../../../contracts/amount.js';
import { type Queryable, type Sql, sql } from '../../../platform/db/database.js';
import { type Account, accountOf, spendingOf } from '../../../store/accounts.js';
import type { PolicyRules } from '../../../store/policies.js';
import type { WalletRow } from '../../../store/wallets.js';
import { spentToday } from '../../../store/windows.js';
import { capLeft } from '../guard/cap.js';

export function keepsFloat({ ledger, frozen }: Pick<WalletRow, 'ledger' | 'frozen'>): boolean {
  return ledger === 'compact' && !frozen;
}

export function floatOf(wallet: WalletRow): Account {
  return accountOf(wallet, 'solana', 'float');
}

/** By how much the wallet's own account falls short of what is to leave from it. Below zero, what it can spare. */
export function shortfall(wallet: WalletRow): bigint {
  const { balance, reserved } = accountOf(wallet, 'solana');
  return reserved + greatest(wallet.float_moving, 0n) - balance;
}

/** What is signed to leave the float of the wallet with this id, and not booked yet. */
export function signedFromFloat(walletId: Sql): Sql {
  return sql`(
    select coalesce(sum(amount), 0)::bigint from reservations r join paid_calls c on c.id = r.id
    where from_owner = ${walletId} and from_pocket = 'float' and spender_signature is not null)`;
}

/** What the float holds that no signed transfer and no return has claimed, from one snapshot. */
export async function signable(db: Queryable, walletId: string): Promise<bigint> {
  const { free } = await db.one<{ free: bigint }>(sql`
    select coalesce((select balance from accounts where owner = w.id and network = 'solana' and pocket = 'float'), 0)
      + least(float_moving, 0) - ${signedFromFloat(sql`w.id`)} as free
    from wallets w where id = ${walletId}`);
  return free;
}

interface Occasion {
  /** In Unix seconds. */
  now: number;
  /** Whether to bring the float to its size, and not only to move what is needed. */
  fills?: boolean;
  /** What will still be spent and unreported when the move is made. The program counts it as `outstanding`. */
  unreported?: bigint;
}

function toReturn(wallet: WalletRow, fills: boolean): bigint {
  const { balance, reserved } = floatOf(wallet);
  const free = balance - reserved;
  const short = shortfall(wallet);
  if (!keepsFloat(wallet)) return free;
  // Half of the rest goes too, so that the next payment needs no return.
  const needed = short > 0n ? short + (free - short) / 2n : 0n;
  return least(free, greatest(needed, fills ? balance - wallet.float_limit : 0n));
}

/** The draw that is due, or below zero the return. The program accepts it unless the policy or the status changes. */
export function moveFor(
  wallet: WalletRow,
  { daily_budget }: Pick<PolicyRules, 'daily_budget'>,
  { now, fills = false, unreported = 0n }: Occasion,
): bigint {
  const returned = toReturn(wallet, fills);
  if (returned > 0n) return -returned;
  if (wallet.frozen) return 0n;
  const { float_limit } = wallet;
  const { balance: held, reserved } = floatOf(wallet);
  const ceilings = [float_limit - unreported, keepsFloat(wallet) ? float_limit : reserved];
  if (daily_budget !== null)
    ceilings.push(daily_budget - spentToday(wallet, now) - (spendingOf(wallet).amount - reserved));
  if (wallet.guardian) {
    // A draw counts against the cap, so a float that stands idle must leave half of it to other payments.
    const forCalls = greatest(0n, reserved - held);
    ceilings.push(held + forCalls + capLeft(wallet, now), greatest(reserved, wallet.guard_cap / 2n));
  }
  const room = least(-shortfall(wallet), ...ceilings.map((ceiling) => ceiling - held));
  const isLow = held - reserved < room;
  return room > 0n && (fills || isLow) ? room : 0n;
}
