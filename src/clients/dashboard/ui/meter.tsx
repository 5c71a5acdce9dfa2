import type { ReactNode } from 'react';
import { formatAmount, signedUsdc } from '../../../contracts/amount.js';
import type { PeriodSpend } from '../../../contracts/schemas/budget.js';
import { grouped, percentOf } from '../text/amounts.js';

const WARNING_PERCENT = 75;
const ALARM_PERCENT = 90;

function toneOf(percent: number): string {
  if (percent >= ALARM_PERCENT) return 'bad';
  return percent >= WARNING_PERCENT ? 'warn' : 'good';
}

interface Props {
  spent: string;
  /** Claimed by what is in flight or waits for approval. It counts against the budget too. */
  reserved: string;
  budget: string;
}

export function BudgetMeter({ spent, reserved, budget }: Props): ReactNode {
  const percent = percentOf(formatAmount(signedUsdc(spent) + signedUsdc(reserved)), budget);
  return (
    <span
      className={`meter ${toneOf(percent)}`}
      title={`${grouped(spent)} spent, ${grouped(reserved)} reserved`}
    >
      <span className="bars">
        <progress className="claimed" max={100} value={percent} aria-label="Budget used" />
        <progress max={100} value={percentOf(spent, budget)} aria-hidden="true" />
      </span>
      <span>{percent}%</span>
    </span>
  );
}

export function SpendMeter({ of: { budget, ...used } }: { of: PeriodSpend }): ReactNode {
  return budget && <BudgetMeter {...used} budget={budget} />;
}
