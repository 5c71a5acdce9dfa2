import { type ReactNode, use } from 'react';
import type { PurserEvent } from '../../../sdk/types.js';
import { Loaded } from '../../data/loaded.js';
import { useQuery } from '../../data/query.js';
import { IsLiveContext } from '../../data/stream.js';
import { pathOf } from '../../navigation/paths.js';
import { inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Entry } from './entry.js';

const SHOWN = 6;

/** By the prefix of an id. */
const PAGES = new Map([
  ['pay', pathOf.payment],
  ['esc', pathOf.escrow],
  ['pol', pathOf.policy],
  ['sale', pathOf.sale],
  ['wh', pathOf.webhook],
]);

function subjectPath({ data, wallet_id }: PurserEvent): string | undefined {
  const id = 'webhook_id' in data ? data.webhook_id : 'id' in data && data.id;
  const page = id && PAGES.get(id.split('_')[0] ?? '');
  if (page) return page(id);
  return wallet_id ? pathOf.wallet(wallet_id) : undefined;
}

/** The stream says when to read the log again, so a flood of events costs one request a second. */
export function LiveFeed(): ReactNode {
  const isLive = use(IsLiveContext);
  const query = useQuery('events', (purser) => purser.events.list({ limit: SHOWN }));
  const state = (
    <span className={`badge live ${isLive ? 'good' : 'plain'}`}>{isLive ? 'Live' : 'Connecting'}</span>
  );
  return (
    <Card title="Activity" aside={state}>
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
