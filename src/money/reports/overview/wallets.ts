import { formatAmount, formatLimit } from '../../../contracts/amount.js';
import { type BudgetUse, MAX_BUDGETS_SHOWN, type Overview } from '../../../contracts/schemas/overview.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import type { Caller } from '../../../platform/http/route.js';
import { spendingColumn } from '../../../store/accounts.js';
import { DAILY_WINDOW_SECONDS } from '../../../store/windows.js';
import { IS_HIDDEN } from '../../admin/wallets/archive.js';

interface BudgetRow {
  id: string;
  agent_id: string;
  spent: bigint;
  reserved: bigint;
  daily_budget: bigint | null;
}

export async function walletTotals(
  db: Queryable,
  { orgId, walletIds }: Caller,
): Promise<Overview['wallets']> {
  const row = await db.one<{ count: bigint; frozen: bigint; balance: string; total: string }>(sql`
    select count(*), count(*) filter (where frozen) as frozen, coalesce(sum((
      select sum(balance) from accounts join networks n on n.name = network and is_default where owner = w.id and pocket <> 'escrow'
    )), 0) as balance, coalesce(sum((select sum(balance) from accounts where owner = w.id)), 0) as total
    from wallets w where org_id = ${orgId} and not ${IS_HIDDEN} ${andAmong('id', walletIds)}`);
  return {
    count: Number(row.count),
    frozen: Number(row.frozen),
    balance: formatAmount(BigInt(row.balance)),
    total_balance: formatAmount(BigInt(row.total)),
  };
}

/** Wallets without a budget follow those that have used some of theirs. */
export async function fullestBudgets(
  db: Queryable,
  { orgId, walletIds }: Caller,
  now: number,
): Promise<BudgetUse[]> {
  const openedAfter = Math.floor(now / 1000) - DAILY_WINDOW_SECONDS;
  const rows = await db.rows<BudgetRow>(sql`
    select w.id, w.agent_id, spent, reserved, w.daily_budget
    from wallets w
    cross join lateral (
      select case when w.daily_window_start > ${openedAfter} then w.daily_spend else 0 end + w.unappended
        + case when w.own_window_start > ${openedAfter} then w.own_spend else 0 end as spent,
        ${spendingColumn(sql`w.id`)} as reserved
    ) open_window
    where w.org_id = ${orgId} and archived_at is null ${andAmong('w.id', walletIds)}
    order by coalesce((spent + reserved)::numeric / w.daily_budget, 0) desc, spent desc, w.id desc
    limit ${MAX_BUDGETS_SHOWN}`);
  return rows.map((row) => ({
    wallet_id: row.id,
    agent_id: row.agent_id,
    daily_spend: formatAmount(row.spent),
    reserved: formatAmount(row.reserved),
    daily_budget: formatLimit(row.daily_budget),
  }));
}
