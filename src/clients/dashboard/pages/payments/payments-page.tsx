import type { ReactNode } from 'react';
import type { Payment } from '../../../sdk/types.js';
import { Listing } from '../../data/listing.js';
import { pathOf } from '../../navigation/paths.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { agentColumn, amountColumn, createdColumn, workflowColumn } from '../../parts/columns.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { StatusFilter, useChoice } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import { ExportForm } from './export-form.js';
import { memoColumn, outcomeColumn, payeeColumn } from './payment-columns.js';

const STATUSES = ['settled', 'blocked', 'failed', 'awaiting_approval', 'pending'] as const;

export function PaymentsPage(): ReactNode {
  const status = useChoice('status', STATUSES);
  const agent = useAgentFilter();
  const actions = (
    <>
      <AgentFilter />
      <StatusFilter choices={STATUSES} />
      <DialogButton opens={<ExportForm agent={agent} />}>Export</DialogButton>
    </>
  );
  const empty =
    status || agent ? (
      <Empty icon="payment" title="No payment matches these filters" />
    ) : (
      <Empty icon="payment" title="No payments yet">
        An agent pays with <code>POST /v1/payments</code> or <code>POST /v1/pay</code>.
      </Empty>
    );
  return (
    <Page title="Payments" actions={actions}>
      <Card>
        <Listing<Payment>
          load={(purser, page) => purser.payments.list({ ...page, status, agent_id: agent })}
          filters={[status, agent]}
          pathOf={({ id }) => pathOf.payment(id)}
          columns={[
            amountColumn,
            outcomeColumn,
            agentColumn,
            payeeColumn,
            memoColumn,
            createdColumn,
            workflowColumn,
          ]}
          empty={empty}
        />
      </Card>
    </Page>
  );
}
