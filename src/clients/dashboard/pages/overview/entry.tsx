import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Amount } from '../../ui/amount.js';
import { Time } from '../../ui/time.js';

interface Props {
  title: string;
  to: string | undefined;
  amount: string | undefined;
  note: string;
  time: string;
}

/** Two lines about something that happened. */
export function Entry({ title, to, amount, note, time }: Props): ReactNode {
  return (
    <li>
      <div className="line">
        {to ? (
          <Link className="entry grows" to={to}>
            {title}
          </Link>
        ) : (
          <span className="entry grows">{title}</span>
        )}
        {amount && <Amount of={amount} />}
      </div>
      <div className="line muted small">
        <span className="grows">{note}</span>
        <Time of={time} />
      </div>
    </li>
  );
}
