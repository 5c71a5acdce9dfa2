import { type ReactNode, use } from 'react';
import { Link } from 'wouter';
import { subjectPath } from '../../../../contracts/pages.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { IsLiveContext } from '../../data/stream.js';
import { inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Entry } from './entry.js';

const SHOWN = 6;

/** The stream says when to read the log again, so a flood of events costs one request a second. */
export function LiveFeed(): ReactNode {
  const isLive = use(IsLiveContext);
  const query = useApi(['events'], (purser) => purser.events.list({ limit: SHOWN }));
  const state = (
    <span className={`badge live ${isLive ? 'good' : 'plain'}`}>{isLive ? 'Live' : 'Connecting'}</span>
  );
  return (
    <Card
      title="Activity"
      aside={
        <>
          {state}
          <Link to="/events">All events</Link>
        </>
      }
    >
      <Loaded query={query}>
        {({ data }) =>
          data.length === 0 ? (
            <Empty icon="webhook" title="No events yet">
              They show here as they happen.
            </Empty>
          ) : (
            <ul className="rows dense">
              {data.map((event) => (
                <Entry
                  key={event.id}
                  title={inWords(event.type)}
                  to={subjectPath(event)}
                  amount={'amount' in event.data ? event.data.amount : undefined}
                  note={event.agent_id ?? 'Organisation'}
                  time={event.created_at}
                />
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}
