import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Activity } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { pageOfId } from '../../navigation/paths.js';
import { actorName } from '../../parts/actor.js';
import { createdColumn } from '../../parts/columns.js';
import { abridged } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';

function subjectCell({ subject_id: id }: Activity): ReactNode {
  if (!id) return null;
  return (
    <Link to={pageOfId(id) ?? `/search?q=${id}`}>
      <code>{abridged(id)}</code>
    </Link>
  );
}

function changesCell({ changes }: Activity): string {
  const given = Object.entries(changes).filter(([, value]) => value !== null);
  return given
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(', ');
}

const COLUMNS: Column<Activity>[] = [
  { name: 'Action', cell: ({ action }) => action },
  { name: 'By', kind: 'name', cell: ({ actor }) => actorName(actor) },
  { name: 'Object', cell: subjectCell },
  { name: 'Given', kind: 'long', cell: changesCell },
  { ...createdColumn, name: 'When' },
];

export function ActivityPage(): ReactNode {
  return (
    <Page title="Activity log" summary="Who changed what. What agents spend is under Payments.">
      <Card>
        <Listing<Activity>
          load={(purser, page) => purser.activity.list(page)}
          columns={COLUMNS}
          empty={<Empty icon="person" title="Nothing has been changed yet" />}
        />
      </Card>
    </Page>
  );
}
