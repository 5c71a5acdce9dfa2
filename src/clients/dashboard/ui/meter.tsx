import type { ReactNode } from 'react';
import { percentOf } from '../text/amounts.js';

const WARNING_PERCENT = 75;
const ALARM_PERCENT = 90;

function toneOf(percent: number): string {
  if (percent >= ALARM_PERCENT) return 'bad';
  return percent >= WARNING_PERCENT ? 'warn' : 'good';
}

export function BudgetMeter({ spent, budget }: { spent: string; budget: string }): ReactNode {
  const percent = percentOf(spent, budget);
  return (
    <span className={`meter ${toneOf(percent)}`}>
      <progress max={100} value={percent} aria-label="Daily budget used" />
      <span>{percent}%</span>
    </span>
  );
}
