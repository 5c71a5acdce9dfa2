import type { ReactNode } from 'react';
import type { EventType, PurserEvent } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { useSearch } from '../../navigation/location.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { createdColumn } from '../../parts/columns.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { ChoiceFilter, PeriodFilter, usePeriod } from '../../ui/filter.js';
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

  const types =
    useFormats()
      .data?.find(({ name }) => name === 'standard')
      ?.events.map(({ name }) => name) ?? [];
  const type = (search.get('type') ?? undefined) as EventType | undefined;
  const filters = {
    agent_id: useAgentFilter(),
    type,
    ...usePeriod({ isInclusive: true }),
  };

  return (
    <Page title="Events" summary="All that has happened, whether or not a webhook was told.">
      <div className="actions filters">
        <AgentFilter />
        <ChoiceFilter name="type" label="Type" none="Any type" choices={types.map((name) => [name, name])} />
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
