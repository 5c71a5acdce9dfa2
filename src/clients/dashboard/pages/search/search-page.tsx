import type { ReactNode } from 'react';
import { Redirect } from 'wouter';
import type { Found } from '../../../../../clients/typescript/src/types.js';
import { pageOfId, pathOf } from '../../../../contracts/pages.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { useSearch } from '../../navigation/location.js';
import { inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import { type Column, Table } from '../../ui/table.js';
import { PaymentList } from '../payments/payment-list.js';

const LISTS: Partial<Record<Found['kind'], string>> = {
  resource: '/selling',
  export: '/payments/exports',
  key: '/settings/keys',
  member: '/settings/members',
  activity: '/settings/activity',
};

/** An object's own page, or else the one that lists it. */
function pageOf({ kind, id, wallet_id }: Found): string {
  if (kind === 'batch') return `/payments?q=${id}`;
  return pageOfId(id) ?? LISTS[kind] ?? (wallet_id ? pathOf.wallet(wallet_id) : '/settings/organisation');
}

const COLUMNS: Column<Found>[] = [
  { name: 'Kind', cell: ({ kind }) => inWords(kind) },
  { name: 'Match', kind: 'long', cell: ({ match }) => match },
  { name: 'Agent', kind: 'name', cell: ({ agent_id }) => agent_id },
  { name: 'ID', cell: ({ id }) => <code>{id}</code> },
];

export function SearchPage(): ReactNode {
  const q = useSearch().get('q')?.trim() ?? '';
  const query = useApi(
    ['search', q],
    async (purser) => (q ? (await purser.overview.search(q)).data : []),
    'slow',
  );
  const named = query.data?.find(({ id }) => id.toLowerCase() === q.toLowerCase());
  if (named && pageOfId(named.id)) return <Redirect to={pageOf(named)} replace />;

  return (
    <Page title="Search" summary={`For “${q}”`}>
      <Loaded query={query}>
        {(found) =>
          found.length > 0 && (
            <Card title="Found">
              <Table rows={found} columns={COLUMNS} pathOf={pageOf} />
            </Card>
          )
        }
      </Loaded>
      <Card title="Payments">
        <PaymentList
          filters={{ q }}
          empty={<Empty icon="search" title="No payment has this in its memo" />}
        />
      </Card>
    </Page>
  );
}
