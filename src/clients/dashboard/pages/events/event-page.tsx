import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { EventWithDeliveries } from '../../../../../clients/typescript/src/types.js';
import { subjectPath } from '../../../../contracts/pages.js';
import { useApi } from '../../data/query.js';
import { DeliveryLines } from '../../parts/deliveries.js';
import { ObjectPage } from '../../parts/object-page.js';
import { useSeesAll } from '../../session/role.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Status } from '../../ui/status.js';

function Details({ event, deliveries }: EventWithDeliveries): ReactNode {
  const subject = subjectPath(event);
  const seesAll = useSeesAll();
  return (
    <div className="columns">
      <Card title="Details">
        <Facts>
          <Fact name="Agent">{event.agent_id}</Fact>
          <Fact name="About">
            {subject && (
              <Link to={subject}>
                <code>{subject.split('/').at(-1)}</code>
              </Link>
            )}
          </Fact>
          <Fact name="Sequence">{event.sequence}</Fact>
          <TimeFact name="Created" time={event.created_at} />
          <Fact name="Deliveries">
            {deliveries.length > 0 ? (
              <DeliveryLines deliveries={deliveries} />
            ) : (
              seesAll && 'None. No webhook subscribed to it, or the one that did has been deleted.'
            )}
          </Fact>
        </Facts>
      </Card>
      <Card title="Data">
        <pre>{JSON.stringify(event.data, null, 2)}</pre>
      </Card>
    </div>
  );
}

export function EventPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Event"
      parent={{ to: '/events', name: 'Events' }}
      query={useApi(['event', id], (purser) => purser.events.deliveries(id), 'fast')}
      head={({ event }) => ({
        title: event.type,
        status: event.test && <Status of="test" />,
        summary: <Copyable text={event.id} name="ID" />,
      })}
    >
      {(found) => <Details {...found} />}
    </ObjectPage>
  );
}
