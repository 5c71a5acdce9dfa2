import type { Actor } from '../../../../clients/typescript/src/types.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import { NETWORK_TITLES } from '../../../contracts/schemas/network.js';
import { Amount } from '../ui/amount.js';
import { Status } from '../ui/status.js';
import type { Column } from '../ui/table.js';
import { Time } from '../ui/time.js';
import { actorName } from './actor.js';
import { AgentLink } from './links.js';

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
  kind: 'name',
  cell: (row) => <AgentLink of={row} />,
};

export const createdColumn: Column<{ created_at: string }> = {
  name: 'Created',
  cell: ({ created_at }) => <Time of={created_at} />,
};

export const requesterColumn: Column<{ requested_by: Actor | null }> = {
  name: 'By',
  kind: 'name',
  cell: ({ requested_by }) => requested_by && actorName(requested_by),
};

export const networkColumn: Column<{ network: NetworkName }> = {
  name: 'Network',
  cell: ({ network }) => NETWORK_TITLES[network],
};

export const NETWORK_CHOICES = Object.entries(NETWORK_TITLES);
