import type { ReactNode } from 'react';
import type { Escrow } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { amountColumn, statusColumn } from '../../parts/columns.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { StatusFilter, useChoice } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { Time } from '../../ui/time.js';
import { partyColumns } from './escrow-columns.js';
import { CreateEscrow } from './escrow-forms.js';

const STATUSES = [
  'locked',
  'disputed',
  'released',
  'refunded',
  'awaiting_approval',
  'blocked',
  'failed',
  'pending',
] as const;

const deadlineColumn: Column<Escrow> = {
  name: 'Deadline',
  cell: ({ status, deadline }) =>
    (status === 'locked' || status === 'disputed') && deadline && <Time of={deadline} />,
};

export function EscrowsPage(): ReactNode {
  const status = useChoice('status', STATUSES);
  const agent = useAgentFilter();
  const actions = (
    <>
      <AgentFilter />
      <StatusFilter choices={STATUSES} />
      <DialogButton tone="primary" opens={<CreateEscrow />}>
        Create escrow
      </DialogButton>
    </>
  );
  return (
    <Page title="Escrows" actions={actions}>
      <Card>
        <Listing<Escrow>
          load={(purser, page) => purser.escrows.list({ ...page, status, agent_id: agent })}
          filters={[status, agent]}
          pathOf={({ id }) => pathOf.escrow(id)}
          columns={[amountColumn, statusColumn, ...partyColumns, deadlineColumn]}
          empty={
            <Empty
              icon="escrow"
              title={status || agent ? 'No escrow matches these filters' : 'No escrows yet'}
            >
              An escrow holds one agent's funds for another until the work is done.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}
