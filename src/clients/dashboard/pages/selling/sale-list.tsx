import type { ReactNode } from 'react';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import { pathOf } from '../../../../contracts/pages.js';
import type { Sale } from '../../../../contracts/schemas/sale.js';
import { Listing } from '../../data/listing.js';
import { ActionButton } from '../../forms/action-button.js';
import { useSearch } from '../../navigation/location.js';
import { amountColumn, createdColumn, NETWORK_CHOICES, networkColumn } from '../../parts/columns.js';
import { abridged } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import {
  ChoiceFilter,
  PeriodFilter,
  StatusFilter,
  TextFilter,
  useChoice,
  usePeriod,
} from '../../ui/filter.js';
import { saveFile } from '../../ui/save-file.js';
import { Status } from '../../ui/status.js';
import type { Column } from '../../ui/table.js';

const STATUSES = ['settled', 'pending', 'failed'] as const;

export function statusOfSale({ status, amount, refunded_amount }: Sale): string {
  if (refunded_amount === '0.00') return status;
  return refunded_amount === amount ? 'refunded' : 'partly_refunded';
}

const COLUMNS: Column<Sale>[] = [
  amountColumn,
  { name: 'Status', cell: (sale) => <Status of={statusOfSale(sale)} /> },
  {
    name: 'Sold',
    kind: 'text',
    cell: ({ source_slug, path }) => source_slug + (path === '/' ? '' : (path ?? '')),
  },
  {
    name: 'Buyer',
    kind: 'name',
    cell: ({ agent_id, payer }) => agent_id ?? <code title={payer}>{abridged(payer)}</code>,
  },
  networkColumn,
  createdColumn,
];

export function SaleList(): ReactNode {
  const filters = {
    status: useChoice('status', STATUSES),
    network: useChoice('network', ['solana', 'base'] as const),
    payer: useSearch().get('payer') ?? undefined,
    ...usePeriod(),
  };

  async function save(purser: Purser): Promise<void> {
    saveFile('sales.csv', await (await purser.sales.download({ ...filters, bom: 'true' })).blob());
  }

  const aside = (
    <>
      <TextFilter name="payer" label="Buyer's address" />
      <StatusFilter choices={STATUSES} />
      <ChoiceFilter name="network" label="Network" none="Any network" choices={NETWORK_CHOICES.slice(0, 2)} />
      <PeriodFilter />
      <ActionButton needs="viewer" act={save} done="Downloaded the sales.">
        Download CSV
      </ActionButton>
    </>
  );
  return (
    <Card title="Sales" aside={aside}>
      <Listing<Sale>
        load={(purser, page) => purser.sales.list({ ...page, ...filters })}
        filters={[filters]}
        pathOf={({ id }) => pathOf.sale(id)}
        columns={COLUMNS}
        empty={
          <Empty
            icon="sale"
            title={
              Object.values(filters).some(Boolean)
                ? 'No sale matches these filters'
                : 'Nothing has been sold yet'
            }
          />
        }
      />
    </Card>
  );
}
