import { formatAmount, formatLimit, greatest } from '../../contracts/amount.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { networkName } from '../../contracts/schemas/network.js';
import type { Wallet } from '../../contracts/schemas/wallet.js';
import type { EventSource, NewEvent } from '../../events/log/emit.js';
import { capLeft } from './guard.js';
import { COLUMNS_ON, isRegistered, reservedOnSolana, type WalletRow } from './store.js';
import { dailyWindow, isoTime } from './windows.js';

function statusOf(row: WalletRow): Wallet['status'] {
  if (row.frozen) return 'frozen';
  return isRegistered(row) ? 'active' : 'pending';
}

export function presentWallet(row: WalletRow): Wallet {
  const now = Date.now() / 1000;
  const { spent, end } = dailyWindow(row, now);
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    policy_id: row.policy_id,
    label: row.label,
    address: row.address,
    token_account: row.token_account,
    status: statusOf(row),
    frozen_by: row.frozen ? row.frozen_by : null,
    guard: row.guardian
      ? {
          guardian: row.guardian,
          daily_cap: formatAmount(row.guard_cap),
          remaining: formatAmount(greatest(0n, capLeft(row, now))),
          frozen: row.guard_frozen,
        }
      : null,
    balance: formatAmount(row.balance),
    reserved: formatAmount(reservedOnSolana(row) + row.withdrawing),
    low_balance_threshold: formatAmount(row.low_balance_threshold),
    daily_spend: formatAmount(spent + row.unappended),
    daily_remaining: formatLimit(
      row.daily_budget && greatest(0n, row.daily_budget - spent - row.unappended - row.reserved),
    ),
    daily_window_resets_at: end === null ? null : isoTime(end),
    base: row.base_address
      ? {
          address: row.base_address,
          balance: formatAmount(row.base_balance),
          reserved: formatAmount(row.base_reserved + row.base_withdrawing),
        }
      : null,
    ledger: row.ledger,
    float: formatAmount(row.float_limit),
    ledger_address: row.ledger_address,
  };
}

export function sourceOf(wallet: WalletRow, subjectId: string): EventSource {
  return { orgId: wallet.org_id, wallet, subjectId };
}

/** Only crossing the threshold is announced, so a balance must rise before it is announced again. */
export function lowBalanceEvents(before: WalletRow, after: WalletRow): NewEvent[] {
  const threshold = after.low_balance_threshold;
  return networkName.options
    .filter(
      (network) =>
        before[COLUMNS_ON[network].balance] >= threshold && after[COLUMNS_ON[network].balance] < threshold,
    )
    .map((network) => ({ type: 'wallet.low_balance', data: { ...presentWallet(after), network } }));
}

export function fundedEvent(
  after: WalletRow,
  {
    amount,
    signature,
    source,
    network,
  }: { network: NetworkName; amount: bigint; signature: string; source: 'treasury' | 'deposit' },
): NewEvent {
  return {
    type: 'wallet.funded',
    data: { ...presentWallet(after), network, amount: formatAmount(amount), signature, source },
  };
}
