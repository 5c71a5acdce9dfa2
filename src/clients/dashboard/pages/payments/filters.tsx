import type { ReactNode } from 'react';
import type { ListPaymentsParams } from '../../../../../clients/typescript/src/types.js';
import { useSearch } from '../../navigation/location.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { NETWORK_NAMES } from '../../text/networks.js';
import { inWords } from '../../text/words.js';
import { PeriodFilter, StatusFilter, setFilter, TextFilter, useChoice } from '../../ui/filter.js';

const STATUSES = ['settled', 'blocked', 'failed', 'awaiting_approval', 'pending'] as const;
const NETWORKS = ['solana', 'base', 'tempo'] as const;

const OUTCOMES = ['delivered', 'paid_no_content', 'unpaid', 'unknown'] as const;

export type Filters = Omit<ListPaymentsParams, 'limit' | 'cursor'>;

function payeeField(payee: string): keyof Filters {
  if (/^https?:\/\//i.test(payee)) return 'endpoint';
  return /^(solana:)?\w{32,}$/.test(payee) ? 'to' : 'domain';
}

/** What the address filters by. The list and an export take the same. */
export function usePaymentFilters(): Filters {
  const search = useSearch();
  const [payee, label] = [search.get('payee'), search.get('metadata')];
  const [key = '', ...value] = label?.split('=') ?? [];
  return {
    agent_id: useAgentFilter(),
    status: useChoice('status', STATUSES),
    network: useChoice('network', NETWORKS),
    outcome: useChoice('outcome', OUTCOMES),
    q: search.get('q') ?? undefined,
    since: search.get('since') ?? undefined,
    until: search.get('until') ?? undefined,
    ...(payee && { [payeeField(payee)]: payee }),
    ...(label && { metadata: { [key.trim()]: value.join('=').trim() } }),
  };
}

export function filtersInWords(filters: object): string {
  const given = Object.entries(filters).filter(([, value]) => value !== undefined);
  const parts = given.flatMap(([name, value]) =>
    name === 'metadata'
      ? Object.entries(value).map((pair) => pair.join('='))
      : `${name === 'q' ? 'text' : name} ${value}`,
  );
  return parts.join(', ');
}

export function PaymentFilters(): ReactNode {
  const network = useChoice('network', NETWORKS) ?? '';
  const outcome = useChoice('outcome', OUTCOMES) ?? '';
  return (
    <div className="actions filters">
      <TextFilter name="q" label="Memo, id or signature" />
      <AgentFilter />
      <TextFilter name="payee" label="Domain or address" />
      <TextFilter name="metadata" label="Metadata: key=value" />
      <StatusFilter choices={STATUSES} />
      <select
        aria-label="Network"
        value={network}
        onChange={({ target }) => setFilter('network', target.value)}
      >
        <option value="">Any network</option>
        {NETWORKS.map((name) => (
          <option key={name} value={name}>
            {NETWORK_NAMES[name]}
          </option>
        ))}
      </select>
      <select
        aria-label="Outcome of the call"
        value={outcome}
        onChange={({ target }) => setFilter('outcome', target.value)}
      >
        <option value="">Any outcome</option>
        {OUTCOMES.map((name) => (
          <option key={name} value={name}>
            {inWords(name)}
          </option>
        ))}
      </select>
      <PeriodFilter />
    </div>
  );
}
