// `budget.alert`: once for each threshold and period, in the transaction of the spend that reaches it.

import { formatAmount } from '../../contracts/amount.js';
import type { BudgetAlert } from '../../contracts/schemas/budget.js';
import type { NewEvent } from '../../events/log/emit.js';
import type { Transaction } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';
import type { PolicyRules } from '../../store/policies.js';
import type { SpendRow } from '../../store/spends.js';
import type { SharedBudgets } from '../../store/teams.js';
import type { WalletRow } from '../../store/wallets.js';
import { periodsOf, spentThisMonth } from '../../store/windows.js';
import type { BudgetOwner } from './shared-budgets.js';
import { budgetOwners, budgetsOf, lockBudgets, usageOf } from './shared-budgets.js';

type Owner = Pick<BudgetAlert, 'scope' | 'id' | 'name'>;
type Level = Record<'spent' | 'budget', bigint>;

export function alertOf(
  { scope, id, name }: Owner,
  period: BudgetAlert['period'],
  threshold_pct: number,
  { spent, budget }: Level,
): NewEvent {
  return {
    type: 'budget.alert',
    data: {
      scope,
      id,
      name,
      period,
      threshold_pct,
      spent: formatAmount(spent),
      budget: formatAmount(budget),
    },
  };
}

async function newAlerts(
  tx: Transaction,
  owner: Owner & Pick<SharedBudgets, 'budget_thresholds'>,
  period: BudgetAlert['period'],
  { at, ...level }: Level & { at: number },
): Promise<NewEvent[]> {
  const reached = owner.budget_thresholds.filter(
    (percent) => level.spent * 100n >= level.budget * BigInt(percent),
  );
  if (reached.length === 0) return [];
  const unsent = await tx.rows<{ threshold_pct: number }>(sql`
    insert into budget_alerts select ${owner.id}, ${period}, ${periodsOf(at)[period]}, unnest(${reached}::integer[])
    on conflict do nothing returning threshold_pct`);
  return unsent.map(({ threshold_pct }) => alertOf(owner, period, threshold_pct, level));
}

/** A wallet's daily alerts follow its window, and come with `budget.threshold`. */
export async function monthlyAlerts(
  tx: Transaction,
  wallet: WalletRow,
  { monthly_budget: budget, budget_thresholds }: PolicyRules,
  at: number,
): Promise<NewEvent[]> {
  if (budget === null) return [];
  const owner = { scope: 'wallet', id: wallet.id, name: wallet.agent_id, budget_thresholds } as const;
  return newAlerts(tx, owner, 'month', { spent: spentThisMonth(wallet, at), budget, at });
}

/** Locks the shared budgets that have alerts, so that of two spends that reach one together, the second sees the first. */
export async function lockAlerting(
  tx: Transaction,
  wallet: WalletRow,
  spends: SpendRow[],
): Promise<BudgetOwner[]> {
  const owners = new Map<string, BudgetOwner>();
  for (const team_id of [...new Set(spends.map((spend) => spend.team_id))].sort()) {
    if (!team_id && !wallet.has_org_alerts) continue;
    for (const owner of await budgetOwners(tx, { org_id: wallet.org_id, team_id }))
      if (owner.budget_thresholds.length > 0) owners.set(owner.id, owner);
  }
  lockBudgets(tx, [...owners.values()]);
  return [...owners.values()];
}

/** Call it once the spends are written. */
export async function sharedAlerts(tx: Transaction, owners: BudgetOwner[], at: number): Promise<NewEvent[]> {
  const alerts: NewEvent[] = [];
  for (const owner of owners) {
    const usage = await usageOf(tx, owner, at);
    for (const { period, budget } of budgetsOf(owner))
      alerts.push(...(await newAlerts(tx, owner, period, { spent: usage[period], budget, at })));
  }
  return alerts;
}
