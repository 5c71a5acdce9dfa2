import type { ReactNode } from 'react';
import type { ListPaymentsParams } from '../../../../../clients/typescript/src/types.js';
import { useSearch } from '../../navigation/location.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { NETWORK_CHOICES } from '../../parts/columns.js';
import { TeamFilter } from '../../parts/teams.js';
import { valueInWords } from '../../text/errors.js';
import {
  ChoiceFilter,
  PeriodFilter,
  StatusFilter,
  TextFilter,
  useChoice,
  usePeriod,
} from '../../ui/filter.js';

const STATUSES = ['settled', 'blocked', 'failed', 'cancelled', 'awaiting_approval', 'pending'] as const;
const NETWORKS = ['solana', 'base', 'tempo'] as const;

const OUTCOMES = ['delivered', 'paid_no_content', 'unpaid', 'unknown'] as const;

const FILTER_NAMES: Record<string, string> = {
  q: 'text',
  agent_id: 'agent',
  parent_id: 'parent',
  failure_code: 'status',
  since: 'from',
};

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
  const status = useChoice('status', STATUSES);
  return {
    agent_id: useAgentFilter(),
    ...(status === 'cancelled' ? { failure_code: status } : { status }),
    team: search.get('team') ?? undefined,
    parent_id: search.get('parent') ?? undefined,
    network: useChoice('network', NETWORKS),
    outcome: useChoice('outcome', OUTCOMES),
    q: search.get('q') ?? undefined,
    ...usePeriod(),
    ...(payee && { [payeeField(payee)]: payee }),
    ...(label && { metadata: { [key.trim()]: value.join('=').trim() } }),
  };
}

export function filtersInWords(filters: object): string {
  const given = Object.entries(filters).filter(([, value]) => value !== undefined);
  const parts = given.flatMap(([name, value]) =>
    name === 'metadata'
      ? Object.entries(value).map((pair) => pair.join('='))
      : `${FILTER_NAMES[name] ?? name} ${valueInWords(value)}`,
  );
  return parts.join(', ');
}

export function PaymentFilters(): ReactNode {
  const hasParent = useSearch().has('parent');
  return (
    <div className="actions filters">
      <TextFilter name="q" label="Memo, id or signature" />
      <AgentFilter />
      <TextFilter name="payee" label="Domain or address" />
      <TextFilter name="metadata" label="Metadata: key=value" />
      <StatusFilter choices={STATUSES} />
      <ChoiceFilter name="network" label="Network" none="Any network" choices={NETWORK_CHOICES} />
      <ChoiceFilter name="outcome" label="Outcome of the call" none="Any outcome" choices={OUTCOMES} />
      <TeamFilter />
      {hasParent && <TextFilter name="parent" label="Parent payment" />}
      <PeriodFilter />
    </div>
  );
}
