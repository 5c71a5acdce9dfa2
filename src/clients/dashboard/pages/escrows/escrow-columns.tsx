import type { ReactNode } from 'react';
import type { Escrow } from '../../../../../clients/typescript/src/types.js';
import { agentColumn } from '../../parts/columns.js';
import { AgentLink } from '../../parts/links.js';
import type { Column } from '../../ui/table.js';

export function ReceiverLink({ escrow }: { escrow: Escrow }): ReactNode {
  return <AgentLink of={{ wallet_id: escrow.to_wallet_id, agent_id: escrow.to_agent_id }} />;
}

export const partyColumns: Column<Escrow>[] = [
  { ...agentColumn, name: 'From' },
  { name: 'To', kind: 'name', cell: (escrow) => <ReceiverLink escrow={escrow} /> },
  { name: 'Description', kind: 'text', cell: ({ description }) => description },
];
