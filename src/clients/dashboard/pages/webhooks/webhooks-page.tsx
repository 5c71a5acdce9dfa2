import type { ReactNode } from 'react';
import type { Webhook } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { counted } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { WebhookFormButton } from './webhook-form.js';
import { WebhookStatus } from './webhook-status.js';

function eventsCell({ events }: Webhook): string {
  return events.includes('*') ? 'All' : counted(events.length, 'event');
}

const COLUMNS: Column<Webhook>[] = [
  { name: 'URL', kind: 'long', cell: ({ url }) => url },
  { name: 'Status', cell: (webhook) => <WebhookStatus of={webhook} /> },
  { name: 'Last error', kind: 'text', cell: ({ health }) => health.last_error },
  { name: 'Description', kind: 'text', cell: ({ description }) => description },
  { name: 'Format', cell: ({ format }) => FORMAT_NAMES[format] },
  { name: 'Events', cell: eventsCell },
  { name: 'Waiting', kind: 'number', cell: ({ backlog }) => backlog.toLocaleString('en') },
];

export function WebhooksPage(): ReactNode {
  return (
    <Page
      title="Webhooks"
      summary="Signed events, in order for each agent, and retried until they arrive."
      actions={<WebhookFormButton />}
    >
      <Card>
        <Listing<Webhook>
          load={(purser, page) => purser.webhooks.list(page)}
          pathOf={({ id }) => pathOf.webhook(id)}
          columns={COLUMNS}
          empty={
            <Empty icon="webhook" title="No webhooks yet">
              Add a URL of yours to hear when a payment settles, is blocked or needs approval.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}
