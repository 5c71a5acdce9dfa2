import type { ReactNode } from 'react';
import type { Wallet } from '../../../../clients/typescript/src/types.js';
import { formatAmount, greatest } from '../../../contracts/amount.js';
import { grouped, micro, percentOf } from '../text/amounts.js';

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
  const percent = percentOf(formatAmount(micro(spent) + micro(reserved)), budget);
  return (
    <span
      className={`meter ${toneOf(percent)}`}
      title={`${grouped(spent)} spent, ${grouped(reserved)} reserved`}
    >
      <span className="bars">
        <progress className="claimed" max={100} value={percent} aria-label="Daily budget used" />
        <progress max={100} value={percentOf(spent, budget)} aria-hidden="true" />
      </span>
      <span>{percent}%</span>
    </span>
  );
}

export function WalletMeter({ wallet, budget }: { wallet: Wallet; budget: string }): ReactNode {
  return (
    <BudgetMeter spent={wallet.daily_spend} reserved={reservedOfBudget(wallet, budget)} budget={budget} />
  );
}

/** A wallet's own `reserved` also holds withdrawals, which no budget counts. */
export function reservedOfBudget({ daily_spend, daily_remaining }: Wallet, budget: string): string {
  return formatAmount(greatest(0n, micro(budget) - micro(daily_spend) - micro(daily_remaining ?? budget)));
}
