import type { ReactNode } from 'react';
import type { EventType, PurserEvent } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { useSearch } from '../../navigation/location.js';
import { pathOf } from '../../navigation/paths.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { createdColumn } from '../../parts/columns.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { PeriodFilter, setFilter } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { useFormats } from '../webhooks/formats.js';

const COLUMNS: Column<PurserEvent>[] = [
  { name: 'Event', cell: ({ type }) => type },
  {
    name: 'Agent',
    kind: 'name',
    cell: ({ agent_id }) => agent_id ?? <span className="muted">Organisation</span>,
  },
  { name: 'Amount', kind: 'number', cell: ({ data }) => 'amount' in data && <Amount of={data.amount} /> },
  { name: 'About', cell: ({ data }) => 'id' in data && <code>{data.id}</code> },
  createdColumn,
];

export function EventsPage(): ReactNode {
  const search = useSearch();
  const standard = useFormats().data?.find(({ name }) => name === 'standard');
  const type = (search.get('type') ?? undefined) as EventType | undefined;
  const filters = {
    agent_id: useAgentFilter(),
    type,
    since: search.get('since') ?? undefined,
    until: search.get('until') ?? undefined,
  };

  return (
    <Page title="Events" summary="All that has happened, whether or not a webhook was told.">
      <div className="actions filters">
        <AgentFilter />
        <select
          aria-label="Type"
          value={type ?? ''}
          onChange={({ target }) => setFilter('type', target.value)}
        >
          <option value="">Any type</option>
          {standard?.events.map(({ name }) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <PeriodFilter />
      </div>
      <Card>
        <Listing<PurserEvent>
          load={(purser, page) => purser.events.list({ ...page, ...filters })}
          filters={[filters]}
          pathOf={({ id }) => pathOf.event(id)}
          columns={COLUMNS}
          empty={<Empty icon="event" title="No events" />}
        />
      </Card>
    </Page>
  );
}
