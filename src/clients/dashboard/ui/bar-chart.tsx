import type { ReactNode } from 'react';
import { useState } from 'react';
import { formatAmount, signedUsdc } from '../../../contracts/amount.js';
import { grouped } from '../text/amounts.js';
import { Card } from './card.js';

const MAX_LABELS = 7;

export interface Bar {
  label: string;
  amount: string;
  /** Read out, and shown while it is pointed at. */
  description: string;
}

/** The least round amount that holds each of `amounts` and has a round half. */
function scaleTop(amounts: bigint[]): bigint {
  for (let unit = 1000n; ; unit *= 10n) {
    const top = [2n, 4n, 6n, 8n, 10n]
      .map((step) => step * unit)
      .find((each) => amounts.every((amount) => amount <= each));
    if (top) return top;
  }
}

function heightOf(amount: bigint, top: bigint): string {
  return amount <= 0n ? '0' : `max(2px, ${Number((amount * 1000n) / top) / 10}%)`;
}

export function BarChart({ title, legend, bars }: { title: string; legend: string; bars: Bar[] }): ReactNode {
  const [pointedAt, setPointedAt] = useState(-1);
  const top = scaleTop(bars.map(({ amount }) => signedUsdc(amount)));
  const every = Math.ceil(bars.length / MAX_LABELS);
  const placed = [...bars.entries()];
  return (
    <Card title={title} aside={<span className="muted small">{bars[pointedAt]?.description ?? legend}</span>}>
      <div className="chart">
        <div className="chart-scale" aria-hidden="true">
          {[top, top / 2n, 0n].map((mark) => (
            <span key={mark}>{grouped(formatAmount(mark)).replace(/\.00$/, '')}</span>
          ))}
        </div>
        <ol className="chart-bars" onMouseLeave={() => setPointedAt(-1)}>
          {placed.map(([place, { amount, description }]) => (
            <li
              key={place}
              className={place === pointedAt ? 'chosen' : undefined}
              onPointerEnter={() => setPointedAt(place)}
            >
              <span className="unseen">{description}</span>
              <span className="chart-bar" style={{ height: heightOf(signedUsdc(amount), top) }} />
            </li>
          ))}
        </ol>
        <div className="chart-times" aria-hidden="true">
          {placed.map(([place, { label }]) => (
            <span key={place} className={Math.floor(place / every) % 2 ? 'minor' : undefined}>
              {place % every === Math.floor(every / 2) && label}
            </span>
          ))}
        </div>
      </div>
    </Card>
  );
}
