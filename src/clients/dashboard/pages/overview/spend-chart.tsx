import { type ReactNode, useState } from 'react';
import type { Overview } from '../../../../../clients/typescript/src/types.js';
import { formatAmount, usdc } from '../../../../contracts/amount.js';
import { grouped, inUsdc } from '../../text/amounts.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';

const LABELS = {
  hour: new Intl.DateTimeFormat(undefined, { timeStyle: 'short' }),
  day: new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' }),
};
const MAX_LABELS = 7;

/** The least round amount that holds each of `amounts` and has a round half. */
function scaleTop(amounts: bigint[]): bigint {
  for (let unit = 1000n; ; unit *= 10n) {
    const top = [2n, 4n, 6n, 8n, 10n]
      .map((step) => step * unit)
      .find((each) => amounts.every((amount) => amount <= each));
    if (top) return top;
  }
}

function heightOf(spent: bigint, top: bigint): string {
  return spent === 0n ? '0' : `max(2px, ${Number((spent * 1000n) / top) / 10}%)`;
}

export function SpendChart({ overview: { series, interval, totals } }: { overview: Overview }): ReactNode {
  const [pointedAt, setPointedAt] = useState<string>();
  if (totals.settled === 0) {
    return (
      <Card title="Spend over time">
        <Empty icon="overview" title="Nothing was spent in this period">
          Settled payments show here as they happen.
        </Empty>
      </Card>
    );
  }

  const top = scaleTop(series.map(({ spent }) => usdc(spent)));
  const every = Math.ceil(series.length / MAX_LABELS);
  const label = (start: string): string => LABELS[interval].format(new Date(start));
  const describe = ({ start, spent, settled, blocked }: Overview['series'][number]): string =>
    `${label(start)}: ${inUsdc(spent)}, ${settled} settled, ${blocked} blocked`;
  const chosen = series.find(({ start }) => start === pointedAt);
  const legend = interval === 'hour' ? 'USDC per hour' : 'USDC per day (UTC)';

  return (
    <Card
      title="Spend over time"
      aside={<span className="muted small">{chosen ? describe(chosen) : legend}</span>}
    >
      <div className="chart">
        <div className="chart-scale" aria-hidden="true">
          {[top, top / 2n, 0n].map((mark) => (
            <span key={mark}>{grouped(formatAmount(mark)).replace(/\.00$/, '')}</span>
          ))}
        </div>
        <ol className="chart-bars" onMouseLeave={() => setPointedAt(undefined)}>
          {series.map((point) => (
            <li
              key={point.start}
              className={point === chosen ? 'chosen' : undefined}
              onPointerEnter={() => setPointedAt(point.start)}
            >
              <span className="unseen">{describe(point)}</span>
              <span className="chart-bar" style={{ height: heightOf(usdc(point.spent), top) }} />
            </li>
          ))}
        </ol>
        <div className="chart-times" aria-hidden="true">
          {series.map(({ start }, index) => (
            <span key={start} className={Math.floor(index / every) % 2 ? 'minor' : undefined}>
              {index % every === Math.floor(every / 2) && label(start)}
            </span>
          ))}
        </div>
      </div>
    </Card>
  );
}
