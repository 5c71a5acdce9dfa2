import type { ReactNode } from 'react';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type { PaymentExport } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { ActionButton } from '../../forms/action-button.js';
import { createdColumn, statusColumn } from '../../parts/columns.js';
import { fullTime } from '../../text/times.js';
import { capitalised } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import { saveFile } from '../../ui/save-file.js';
import type { Column } from '../../ui/table.js';
import { ExportForm } from './export-form.js';
import { filtersInWords } from './filters.js';

/** A plain link could not carry the key. Without the byte-order mark Excel would misread a CSV file. */
async function save(purser: Purser, { id, format }: PaymentExport): Promise<void> {
  const response = await purser.exports.download(id, format === 'csv' ? { bom: 'true' } : {});
  saveFile(`payments-${id}.${format}`, await response.blob());
}

function spanOf({ since, until }: PaymentExport): string {
  const ends = [since && `from ${fullTime(since)}`, until && `until ${fullTime(until)}`];
  return capitalised(ends.filter(Boolean).join(' ') || 'all time');
}

function downloadCell(row: PaymentExport): ReactNode {
  if (row.status !== 'ready') return null;
  return (
    <div className="actions">
      <ActionButton needs="viewer" act={(purser) => save(purser, row)} done="Downloaded the export.">
        Download
      </ActionButton>
    </div>
  );
}

const COLUMNS: Column<PaymentExport>[] = [
  { name: 'Format', cell: ({ format }) => format.toUpperCase() },
  statusColumn,
  { name: 'Agent', kind: 'name', cell: ({ agent_id }) => agent_id ?? 'Every agent' },
  { name: 'Period', kind: 'text', cell: spanOf },
  { name: 'Filters', kind: 'text', cell: ({ filters }) => filtersInWords(filters) },
  { name: 'Rows', cell: ({ rows }) => rows?.toLocaleString('en') },
  createdColumn,
  { name: 'File', kind: 'actions', cell: downloadCell },
];

export function ExportsPage(): ReactNode {
  return (
    <Page
      title="Exports"
      parent={{ to: '/payments', name: 'Payments' }}
      actions={
        <DialogButton tone="primary" opens={<ExportForm />}>
          New export
        </DialogButton>
      }
    >
      <Card>
        <Listing<PaymentExport>
          load={(purser, page) => purser.exports.list(page)}
          pace="fast"
          columns={COLUMNS}
          empty={<Empty icon="payment" title="No exports yet" />}
        />
      </Card>
    </Page>
  );
}
