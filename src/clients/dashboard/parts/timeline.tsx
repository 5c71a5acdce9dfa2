import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Delivery, EventHistory, Payment } from '../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../contracts/pages.js';
import type { Escrow } from '../../../contracts/schemas/escrow.js';
import { Loaded } from '../data/loaded.js';
import { useApi } from '../data/query.js';
import { inUsdc } from '../text/amounts.js';
import { fullTime } from '../text/times.js';
import { inWords } from '../text/words.js';
import { Card } from '../ui/card.js';
import { DeliveryLines } from './deliveries.js';
import { approvalText } from './spend-notices.js';

interface Step {
  key: string;
  at: string;
  title: ReactNode;
  deliveries?: Delivery[];
}

function stepsOf(payment: Payment | Escrow, history: EventHistory): Step[] {
  const decider = payment.approval?.decided_by;
  const asked = {
    key: 'asked',
    at: payment.created_at,
    title: `${payment.agent_id} asked to ${'to' in payment ? 'pay' : 'lock'} ${inUsdc(payment.amount)}`,
  };
  const later: Step[] = [
    ...(decider ? [{ key: 'decided', at: decider.at, title: approvalText(payment) }] : []),
    ...history.data.map(({ event, deliveries }) => ({
      key: event.id,
      at: event.created_at,
      title: (
        <Link className="entry" to={pathOf.event(event.id)}>
          {inWords(event.type)}
        </Link>
      ),
      deliveries,
    })),
  ];
  return [asked, ...later.sort((a, b) => a.at.localeCompare(b.at))];
}

export function Timeline({ of: payment }: { of: Payment | Escrow }): ReactNode {
  const query = useApi(
    ['history', payment.id],
    (purser) => purser['to' in payment ? 'payments' : 'escrows'].events(payment.id),
    'fast',
  );
  return (
    <Card title="Timeline">
      <Loaded query={query}>
        {(history) => (
          <ol className="timeline">
            {stepsOf(payment, history).map(({ key, at, title, deliveries = [] }) => (
              <li key={key}>
                <div className="line wraps">
                  <span className="entry grows">{title}</span>
                  <time className="muted small" dateTime={at}>
                    {fullTime(at)}
                  </time>
                </div>
                <DeliveryLines deliveries={deliveries} />
              </li>
            ))}
          </ol>
        )}
      </Loaded>
    </Card>
  );
}
