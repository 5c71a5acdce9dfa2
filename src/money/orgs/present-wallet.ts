import { formatAmount } from '../../contracts/amount.js';
import { type NetworkName, networkName } from '../../contracts/schemas/network.js';
import type { Wallet } from '../../contracts/schemas/wallet.js';
import type { EventSource, NewEvent } from '../../events/log/emit.js';
import { baseFieldOf, type Holding, NETWORKS, presentGuard } from '../../networks/registry.js';
import { clock } from '../../platform/clock.js';
import { sql } from '../../platform/db/database.js';
import { accountOf, balanceOn, type Holder, reservedOn, spendingOf } from '../../store/accounts.js';
import type { RefillTerms, WalletRow } from '../../store/wallets.js';
import { dailyWindowEnd, isoTime, presentSpending, spentThisMonth, spentToday } from '../../store/windows.js';

/** Each holding with its pockets. `balance` in a holding may come from a node, and not from the books. */
export function presentBalances(
  holder: Holder,
  holdings: Holding[],
): Pick<Wallet, 'balances' | 'total_balance'> & ReturnType<typeof baseFieldOf> {
  const escrowedOn = (network: NetworkName): bigint => accountOf(holder, network, 'escrow').balance;
  return {
    ...baseFieldOf(holdings),
    balances: holdings.map(({ network, address, balance, reserved }) => ({
      network,
      address,
      available: formatAmount(balance - reserved),
      reserved: formatAmount(reserved),
      float: formatAmount(accountOf(holder, network, 'float').balance),
      escrowed: formatAmount(escrowedOn(network)),
    })),
    total_balance: formatAmount(
      holdings.reduce((sum, { network, balance }) => sum + balance + escrowedOn(network), 0n),
    ),
  };
}

function holdingsOf(wallet: WalletRow): Holding[] {
  return networkName.options.flatMap((network) => {
    const address = NETWORKS[network].walletAddress(wallet);
    return address
      ? { network, ...address, balance: balanceOn(wallet, network), reserved: reservedOn(wallet, network) }
      : [];
  });
}

function statusOf({ frozen, awaits_registration }: WalletRow): Wallet['status'] {
  if (frozen) return 'frozen';
  return awaits_registration ? 'pending' : 'active';
}

/** A network on which it has never held anything does not count, unless it has held nothing on any. */
function lowNetworks(row: WalletRow): NetworkName[] {
  const used = row.accounts.length > 0 ? row.accounts.map(({ network }) => network) : [row.default_network];
  return networkName.options.filter(
    (name) => used.includes(name) && balanceOn(row, name) < row.low_balance_threshold,
  );
}

/** The same for the wallet `w`: whether there is any. */
export const IS_LOW = sql`coalesce((
  select min(held) from (
    select coalesce(sum(balance) filter (where pocket <> 'escrow'), 0) as held from accounts where owner = w.id group by network) used
), 0) < low_balance_threshold`;

function presentRefill({ below, to, daily_limit, network }: RefillTerms): Wallet['refill'] {
  const shown = (micro: string): string => formatAmount(BigInt(micro));
  return { below: shown(below), to: shown(to), daily_limit: shown(daily_limit), network };
}

export function presentWallet(row: WalletRow): Wallet {
  const now = clock.now() / 1000;
  const [spent, end] = [spentToday(row, now), dailyWindowEnd(row, now)];
  const spend = presentSpending(row, {
    day: spent,
    month: spentThisMonth(row, now),
    reserved: spendingOf(row).amount,
  });
  const main = NETWORKS[row.default_network].walletAddress(row);
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    agent_id: row.agent_id,
    policy_id: row.policy_id,
    label: row.label,
    address: main?.address ?? '',
    token_account: main?.tokenAccount ?? '',
    status: statusOf(row),
    frozen_by: row.frozen ? row.frozen_by : null,
    frozen_reason: row.frozen ? row.frozen_reason : null,
    archived_at: row.archived_at?.toISOString() ?? null,
    team: row.team,
    metadata: row.metadata ?? {},
    refill: row.refill && presentRefill(row.refill),
    spend,
    guard: presentGuard(row, now),
    balance: formatAmount(balanceOn(row, row.default_network)),
    reserved: formatAmount(reservedOn(row, row.default_network)),
    ...presentBalances(row, holdingsOf(row)),
    low_balance_threshold: formatAmount(row.low_balance_threshold),
    low_on: lowNetworks(row),
    daily_spend: spend.day.spent,
    daily_remaining: spend.day.remaining,
    daily_window_resets_at: end === null ? null : isoTime(end),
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
    .filter((network) => balanceOn(before, network) >= threshold && balanceOn(after, network) < threshold)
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
