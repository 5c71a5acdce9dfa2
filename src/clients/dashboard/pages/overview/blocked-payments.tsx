import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { pathOf } from '../../../../contracts/pages.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { causeInWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Entry } from './entry.js';

const SHOWN = 6;

export function BlockedPayments(): ReactNode {
  const query = useApi(['blocked'], (purser) => purser.payments.list({ status: 'blocked', limit: SHOWN }));
  return (
    <Card title="Blocked payments" aside={<Link to="/payments?status=blocked">All blocked</Link>}>
      <Loaded query={query}>
        {({ data }) =>
          data.length === 0 ? (
            <Empty icon="policy" title="Nothing has been blocked">
              A payment that breaks a policy shows here.
            </Empty>
          ) : (
            <ul className="rows dense">
              {data.map(({ id, violation, amount, agent_id, created_at }) => (
                <Entry
                  key={id}
                  title={causeInWords(violation?.rule ?? 'blocked')}
                  to={pathOf.payment(id)}
                  amount={amount}
                  note={agent_id}
                  time={created_at}
                />
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}
