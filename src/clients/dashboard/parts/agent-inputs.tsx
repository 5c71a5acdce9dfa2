import { type ReactNode, type SyntheticEvent, useId } from 'react';
import { useQuery } from '../data/query.js';
import { type InputProps, TextField } from '../forms/fields.js';
import { useSearch } from '../navigation/location.js';
import { setFilter } from '../ui/filter.js';

/** The newest agents are suggested. Any other can be typed. */
function useAgentIds(): string[] {
  const { data } = useQuery('agents', (purser) => purser.wallets.list({ limit: 200 }), 'slow');
  return data?.data.map(({ agent_id }) => agent_id).sort() ?? [];
}

function Suggestions({ id, agents }: { id: string; agents: string[] }): ReactNode {
  return (
    <datalist id={id}>
      {agents.map((agent) => (
        <option key={agent} value={agent} />
      ))}
    </datalist>
  );
}

export function AgentField(props: InputProps): ReactNode {
  const id = useId();
  return (
    <>
      <TextField list={id} {...props} />
      <Suggestions id={id} agents={useAgentIds()} />
    </>
  );
}

export function useAgentFilter(): string | undefined {
  return useSearch().get('agent') ?? undefined;
}

/** Filters as soon as the text is a suggested agent or nothing, and otherwise on Enter. */
export function AgentFilter(): ReactNode {
  const id = useId();
  const agents = useAgentIds();
  function apply({ currentTarget }: SyntheticEvent<HTMLInputElement>, isFinal: boolean): void {
    const agent = currentTarget.value.trim();
    if (isFinal || !agent || agents.includes(agent)) setFilter('agent', agent);
  }
  return (
    <>
      <input
        type="search"
        aria-label="Agent"
        placeholder="Any agent"
        list={id}
        defaultValue={useAgentFilter()}
        onChange={(event) => apply(event, false)}
        onKeyDown={(event) => event.key === 'Enter' && apply(event, true)}
      />
      <Suggestions id={id} agents={agents} />
    </>
  );
}
