import type { ReactNode } from 'react';
import type { Resource } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { ActionButton } from '../../forms/action-button.js';
import { counted } from '../../text/words.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { Page } from '../../ui/page.js';
import { Status } from '../../ui/status.js';
import type { Column } from '../../ui/table.js';
import { CreateResource, DeleteResource, EditResource, shelfOf } from './resource-forms.js';
import { SaleList } from './sale-list.js';

const SHOWN = 10;

function actionsCell(resource: Resource): ReactNode {
  const { id, kind, slug, active } = resource;
  return (
    <div className="actions">
      <ActionButton
        act={(purser) => shelfOf(purser, kind).update(id, { active: !active })}
        done={`${slug} is ${active ? 'off' : 'on'} sale.`}
      >
        {active ? 'Pause' : 'Resume'}
      </ActionButton>
      <DialogButton opens={async (purser) => <EditResource resource={await shelfOf(purser, kind).get(id)} />}>
        Edit
      </DialogButton>
      <DialogButton tone="danger" opens={<DeleteResource resource={resource} />}>
        Delete
      </DialogButton>
    </div>
  );
}

const RESOURCE_COLUMNS: Column<Resource>[] = [
  { name: 'Name', kind: 'name', cell: ({ name, slug }) => name || slug },
  { name: 'Status', cell: ({ active }) => <Status of={active ? 'active' : 'paused'} /> },
  {
    name: 'Price',
    cell: ({ price, routes }) =>
      routes.length > 0 ? counted(routes.length, 'route') : <Amount of={price} />,
  },
  {
    name: 'Revenue',
    cell: ({ revenue, sale_count }) => (
      <span>
        <Amount of={revenue} /> <span className="muted small">{counted(sale_count, 'sale')}</span>
      </span>
    ),
  },
  { name: 'URL', kind: 'name', cell: ({ url }) => <Copyable text={url} name="the URL" /> },
  { name: 'Actions', kind: 'actions', cell: actionsCell },
];

export function SellingPage(): ReactNode {
  return (
    <Page
      title="For sale"
      summary="Other agents pay for these over x402 or MPP."
      actions={
        <DialogButton tone="primary" opens={<CreateResource />}>
          Sell something
        </DialogButton>
      }
    >
      <Card title="Endpoints and components">
        <Listing<Resource>
          load={(purser, page) => purser.endpoints.list(page)}
          size={SHOWN}
          parameter="endpoints"
          columns={RESOURCE_COLUMNS}
          empty={<p className="muted">None yet. An endpoint charges for each call to an API of yours.</p>}
        />
      </Card>
      <Card title="Products">
        <Listing<Resource>
          load={(purser, page) => purser.products.list(page)}
          size={SHOWN}
          parameter="products"
          columns={RESOURCE_COLUMNS}
          empty={<p className="muted">None yet. A product charges for a file or a piece of text.</p>}
        />
      </Card>
      <SaleList />
    </Page>
  );
}
