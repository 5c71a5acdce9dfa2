import type { ReactNode } from 'react';
import { signedUsdc } from '../../../contracts/amount.js';
import type { PeriodSpend } from '../../../contracts/schemas/budget.js';
import type { Team } from '../../../contracts/schemas/team.js';
import { AmountField, TextField } from '../forms/fields.js';
import type { Values } from '../forms/values.js';
import { grouped } from '../text/amounts.js';
import { Amount } from '../ui/amount.js';
import { Figure } from '../ui/figure.js';
import { SpendMeter } from '../ui/meter.js';

type Budgets = Pick<Team, 'daily_budget' | 'monthly_budget' | 'budget_thresholds'>;

/** What a team and the organisation both set. `budgetsOf` reads it. */
export function BudgetFields({ of }: { of?: Budgets }): ReactNode {
  return (
    <div className="pair">
      <AmountField
        name="daily_budget"
        label="Daily budget"
        placeholder="No limit"
        hint="For all wallets together, in a day of UTC."
        initial={of?.daily_budget}
      />
      <AmountField
        name="monthly_budget"
        label="Monthly budget"
        placeholder="No limit"
        hint="By the calendar, in UTC."
        initial={of?.monthly_budget}
      />
      <TextField
        name="budget_thresholds"
        label="Budget alerts (%)"
        placeholder={of ? 'None' : '50, 75, 90'}
        hint="Webhooks are told at each."
        initial={of?.budget_thresholds.join(', ')}
      />
    </div>
  );
}

export function budgetsOf(values: Values): Budgets {
  return {
    daily_budget: values.optional('daily_budget'),
    monthly_budget: values.optional('monthly_budget'),
    budget_thresholds: values.percentages('budget_thresholds'),
  };
}

export function SpendFigure({
  name,
  of,
  children,
}: {
  name: string;
  of: PeriodSpend;
  children?: ReactNode;
}): ReactNode {
  const { spent, reserved, budget, remaining } = of;
  const parts = [
    signedUsdc(reserved) > 0n && `${grouped(reserved)} reserved`,
    budget ? `${grouped(remaining ?? budget)} left of ${grouped(budget)}` : 'No budget',
  ];
  const note = (
    <>
      <SpendMeter of={of} />
      {parts.filter(Boolean).join(', ')}. {children}
    </>
  );
  return (
    <Figure name={name} note={note}>
      <Amount of={spent} />
    </Figure>
  );
}
