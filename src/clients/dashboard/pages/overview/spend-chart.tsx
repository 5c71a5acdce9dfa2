import type { ReactNode } from 'react';
import type { Overview } from '../../../../contracts/schemas/overview.js';
import { inUsdc } from '../../text/amounts.js';
import { dayName } from '../../text/times.js';
import { inputValue } from '../../text/zone.js';
import { BarChart } from '../../ui/bar-chart.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';

export function SpendChart({ overview: { series, interval, totals } }: { overview: Overview }): ReactNode {
  if (totals.settled === 0) {
    return (
      <Card title="Spend over time">
        <Empty icon="overview" title="Nothing was spent in this period">
          Settled payments show here as they happen.
        </Empty>
      </Card>
    );
  }
  const bars = series.map(({ start, spent, settled, blocked }) => {
    const label = interval === 'hour' ? inputValue(start).slice(11) : dayName(start);
    return {
      label,
      amount: spent,
      description: `${label}: ${inUsdc(spent)}, ${settled} settled, ${blocked} blocked`,
    };
  });
  return (
    <BarChart
      title="Spend over time"
      legend={interval === 'hour' ? 'USDC per hour' : 'USDC per day of UTC, as budgets count'}
      bars={bars}
    />
  );
}
