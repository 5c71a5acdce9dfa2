import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { asId } from '../../../../contracts/ids.js';
import { pageOfId } from '../../../../contracts/pages.js';
import type { Activity } from '../../../../contracts/schemas/activity.js';
import { Listing } from '../../data/listing.js';
import type { Choice } from '../../forms/fields.js';
import { useSearch } from '../../navigation/location.js';
import { actorName } from '../../parts/actor.js';
import { useAllOf } from '../../parts/all-of.js';
import { createdColumn } from '../../parts/columns.js';
import { actionInWords } from '../../text/actions.js';
import { valueInWords } from '../../text/errors.js';
import { abridged, inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { ChoiceFilter, PeriodFilter, setFilter, TextFilter, usePeriod } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';

function subjectCell({ subject_id: id, subject_name }: Activity): ReactNode {
  return id && <Link to={pageOfId(id) ?? `/search?q=${id}`}>{subject_name || abridged(id)}</Link>;
}

/** An edit shows what it changed, and anything else what it was given. */
function changesCell({ changes, diff }: Activity): ReactNode {
  const lines = diff
    ? Object.entries(diff).map(([name, { from, to }]) =>
        to === '[hidden]'
          ? `${inWords(name)}: replaced`
          : `${inWords(name)}: ${valueInWords(from)} → ${valueInWords(to)}`,
      )
    : Object.entries(changes).flatMap(([name, value]) =>
        value === null ? [] : `${inWords(name)}: ${valueInWords(value)}`,
      );
  return lines.map((line) => <div key={line}>{line}</div>);
}

function aboutCell({ subject_id }: Activity): ReactNode {
  return (
    subject_id && (
      <button type="button" onClick={() => setFilter('object', subject_id)}>
        History
      </button>
    )
  );
}

const COLUMNS: Column<Activity>[] = [
  { name: 'Action', kind: 'name', cell: ({ action }) => actionInWords(action) },
  { name: 'By', kind: 'name', cell: ({ actor }) => actorName(actor) },
  { name: 'Object', kind: 'name', cell: subjectCell },
  { name: 'Changes', kind: 'long', cell: changesCell },
  { ...createdColumn, name: 'When' },
  { name: 'Filter', kind: 'actions', cell: aboutCell },
];

export function ActivityPage(): ReactNode {
  const search = useSearch();
  const members = useAllOf('members', (purser) => purser.members.list({ limit: 200 }));
  const keys = useAllOf('keys', (purser) => purser.keys.list({ limit: 200 })).filter(
    ({ role }) => role === 'admin' || role === 'approver',
  );
  const people = [
    ...members.map(({ email }): Choice => [email, email]),
    ...keys.map(({ id, name, key_hint }): Choice => [id, name || `Key …${key_hint}`]),
  ];
  const by = search.get('by') ?? undefined;
  const object = search.get('object') ?? undefined;
  const filters = {
    ...(by?.includes('@') ? { member: by } : { key_id: by }),
    subject_id: object && (asId(object) ?? object),
    ...usePeriod({ isInclusive: true }),
  };
  return (
    <Page title="Activity log" summary="Who changed what. What agents spend is under Payments.">
      <div className="actions filters">
        <ChoiceFilter name="by" label="Person or key" none="Anyone" choices={people} />
        <TextFilter name="object" label="Id of an object" />
        <PeriodFilter />
      </div>
      <Card>
        <Listing<Activity>
          load={(purser, page) => purser.activity.list({ ...page, ...filters })}
          filters={[filters]}
          columns={COLUMNS}
          empty={
            <Empty
              icon="log"
              title={search.size > 0 ? 'No change matches these filters' : 'Nothing has been changed yet'}
            />
          }
        />
      </Card>
    </Page>
  );
}
