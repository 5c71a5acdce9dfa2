import type { ReactNode } from 'react';
import type { Delivery, Webhook } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { createdColumn } from '../../parts/columns.js';
import { DeliveryStatus, lastReply } from '../../parts/deliveries.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { StatusFilter, useChoice } from '../../ui/filter.js';
import { Status } from '../../ui/status.js';
import type { Column } from '../../ui/table.js';
import { ReplayEvents } from './webhook-actions.js';

const STATUSES = ['pending', 'retrying', 'delivered', 'failed', 'skipped'] as const;

function eventCell({ event_type, test }: Delivery): ReactNode {
  return (
    <>
      {event_type} {test && <Status of="test" />}
    </>
  );
}

const COLUMNS: Column<Delivery>[] = [
  { name: 'Event', cell: eventCell },
  { name: 'Status', cell: (delivery) => <DeliveryStatus of={delivery} /> },
  { name: 'Agent', kind: 'name', cell: ({ agent_id }) => agent_id },
  { name: 'Last reply', kind: 'text', cell: lastReply },
  { name: 'Attempts', cell: ({ attempt_count }) => attempt_count },
  createdColumn,
];

export function DeliveryList({ webhook }: { webhook: Webhook }): ReactNode {
  const status = useChoice('status', STATUSES);
  const aside = (
    <>
      <StatusFilter choices={STATUSES} />
      <DialogButton opens={<ReplayEvents webhook={webhook} />}>Replay</DialogButton>
    </>
  );
  return (
    <Card title="Deliveries" aside={aside}>
      <Listing<Delivery>
        load={(purser, page) =>
          purser.webhooks.deliveries(webhook.id, {
            ...page,
            ...(status === 'retrying' ? { retrying: 'true' } : { status }),
          })
        }
        filters={[status]}
        pace="fast"
        pathOf={({ id }) => pathOf.delivery(id)}
        columns={COLUMNS}
        empty={
          <Empty icon="webhook" title={status ? `No delivery is ${status}` : 'No deliveries yet'}>
            {!status && 'Send a test event to try your receiver.'}
          </Empty>
        }
      />
    </Card>
  );
}
