import type { ListPaymentsParams, Payment } from '../../clients/typescript/src/index.js';
import { withClient } from '../client-settings.js';
import { labelsOf, table } from '../terminal.js';

interface ListFlags extends Omit<ListPaymentsParams, 'agent_id' | 'metadata' | 'q'> {
  agent?: string;
  metadata?: string[];
  search?: string;
  json?: boolean;
}

function rowOf({ id, created_at, agent_id, status, amount, endpoint, to, memo }: Payment): string[] {
  const time = created_at.slice(0, 19).replace('T', ' ');
  return [
    id,
    time,
    agent_id,
    status,
    amount,
    endpoint ? new URL(endpoint).host : to,
    memo?.slice(0, 40) ?? '',
  ];
}

export function listPayments({ agent, metadata, search, json, ...filters }: ListFlags): Promise<void> {
  return withClient(async ({ purser }) => {
    const page = await purser.payments.list({
      ...filters,
      agent_id: agent,
      metadata: labelsOf(metadata),
      q: search,
    });
    if (json) return console.log(JSON.stringify(page, null, 2));
    if (page.data.length === 0) return console.log('No payments match.');
    console.log(
      table([['ID', 'CREATED (UTC)', 'AGENT', 'STATUS', 'USDC', 'TO', 'MEMO'], ...page.data.map(rowOf)]),
    );
    if (page.next_cursor) console.error(`There are more. Add: --cursor ${page.next_cursor}`);
  });
}
