// The budgets that wallets share: a team's, and an organisation's.

import { formatLimit } from '../../contracts/amount.js';
import type { Team } from '../../contracts/schemas/team.js';
import type { Queryable, Sql, Transaction } from '../../platform/db/database.js';
import { lockOn, sql } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import { spendingColumn, spendingOf } from '../../store/accounts.js';
import type { SpendRow } from '../../store/spends.js';
import type { SharedBudgets } from '../../store/teams.js';
import type { WalletRow } from '../../store/wallets.js';
import type { Usage } from '../../store/windows.js';
import { periodsOf, presentSpending } from '../../store/windows.js';
import type { SharedLimit } from './rules.js';

export interface BudgetOwner extends SharedBudgets {
  scope: 'team' | 'org';
  id: string;
  name: string;
}

/** A spend's organisation and team, in the order of their locks, as far as they have a budget. */
export function budgetOwners(
  db: Queryable,
  { org_id, team_id }: Pick<SpendRow, 'org_id' | 'team_id'>,
): Promise<BudgetOwner[]> {
  return db.rows<BudgetOwner>(sql`
    select * from (
      select 'org' as scope, id, name, daily_budget, monthly_budget, budget_thresholds from organisations where id = ${org_id}
      union all select 'team', id, name, daily_budget, monthly_budget, budget_thresholds from teams where id = ${team_id}
    ) owners where coalesce(daily_budget, monthly_budget) is not null order by scope`);
}

/** Held from a check until its reservation commits. Take it behind the wallet's lock, and before emitting. */
export function lockBudgets(tx: Transaction, owners: BudgetOwner[]): void {
  for (const { id } of owners) tx.write(lockOn(`budget/${id}`));
}

/** The one row of a `Usage`. `teamId` may be a column. */
export function selectTeamUsage(teamId: string | Sql, now: number): Sql {
  const sum = (period: keyof Usage, start: bigint): Sql => sql`(
    select coalesce(sum(amount), 0)::bigint from team_spending where team_id = ${teamId} and period = ${period} and start >= ${start})`;
  const { day, month } = periodsOf(now);
  return sql`select ${sum('day', day)} as day, ${sum('month', month)} as month, ${sum('reserved', 0n)} as reserved`;
}

/** One statement, so that no booking falls between what is spent and what is reserved. */
export function usageOf(
  db: Queryable,
  { scope, id }: Pick<BudgetOwner, 'scope' | 'id'>,
  now: number,
): Promise<Usage> {
  if (scope === 'team') return db.one<Usage>(selectTeamUsage(id, now));
  const { day, month } = periodsOf(now);
  return db.one<Usage>(sql`
    select coalesce(sum(utc_day_spend) filter (where utc_day >= ${day}), 0)::bigint as day,
      coalesce(sum(utc_month_spend) filter (where utc_month >= ${month}), 0)::bigint as month,
      coalesce(sum(${spendingColumn(sql`w.id`)}), 0)::bigint as reserved
    from wallets w where org_id = ${id}`);
}

/** The budgets as the rules need them. `wallet` is as the database has it. */
export async function sharedLimits(
  db: Queryable,
  owners: BudgetOwner[],
  wallet: WalletRow,
  now: number,
): Promise<SharedLimit[]> {
  const limits = await Promise.all(
    owners.toReversed().map(async (owner) => {
      const usage = await usageOf(db, owner, now);
      const whose = owner.scope === 'org' ? "organisation's" : `team ${JSON.stringify(owner.name)}'s`;
      return budgetsOf(owner).map(
        ({ period, budget }): SharedLimit => ({
          rule: `${owner.scope}_budget`,
          name: `${whose} ${period === 'day' ? 'daily' : 'monthly'} budget`,
          budget,
          others: usage[period] + usage.reserved - spendingOf(wallet).amount,
        }),
      );
    }),
  );
  return limits.flat();
}

export function budgetsOf({
  daily_budget,
  monthly_budget,
}: SharedBudgets): Array<{ period: 'day' | 'month'; budget: bigint }> {
  return (
    [
      ['day', daily_budget],
      ['month', monthly_budget],
    ] as const
  ).flatMap(([period, budget]) => (budget === null ? [] : { period, budget }));
}

/** `given` is what a request sets, and `after` what then holds. */
export function refuseIdleAlerts(given: Partial<SharedBudgets>, after: SharedBudgets): void {
  if (given.budget_thresholds?.length && budgetsOf(after).length === 0)
    throw invalid('budget_thresholds', 'could never fire without a daily or a monthly budget');
}

export function presentSharedBudgets(
  budgets: SharedBudgets,
  usage: Usage,
): Pick<Team, keyof SharedBudgets | 'spend'> {
  return {
    daily_budget: formatLimit(budgets.daily_budget),
    monthly_budget: formatLimit(budgets.monthly_budget),
    budget_thresholds: budgets.budget_thresholds,
    spend: presentSpending(budgets, usage),
  };
}
