import { Amount } from '../ui/amount.js';
import { Status } from '../ui/status.js';
import type { Column } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { AgentLink, WorkflowLink } from './links.js';

export const amountColumn: Column<{ amount: string }> = {
  name: 'Amount',
  cell: ({ amount }) => <Amount of={amount} />,
};

export const statusColumn: Column<{ status: string }> = {
  name: 'Status',
  cell: ({ status }) => <Status of={status} />,
};

export const agentColumn: Column<{ wallet_id: string; agent_id: string }> = {
  name: 'Agent',
  kind: 'text',
  cell: (row) => <AgentLink of={row} />,
};

export const createdColumn: Column<{ created_at: string }> = {
  name: 'Created',
  cell: ({ created_at }) => <Time of={created_at} />,
};

export const workflowColumn: Column<{ workflow_id: string | null }> = {
  name: 'Temporal',
  kind: 'actions',
  cell: (row) => <WorkflowLink of={row} />,
};
