import { closest } from 'fastest-levenshtein';
import type { FocusEvent } from 'react';
import { type ReactNode, useEffect, useId, useState } from 'react';
import { useApi } from '../data/query.js';
import type { Labelled } from '../forms/fields.js';
import { AreaField, type InputProps, TextField } from '../forms/fields.js';
import { useSearch } from '../navigation/location.js';
import { setFilter, useShown } from '../ui/filter.js';

/** The newest agents are suggested. Any other can be typed. */
function useAgentIds(): string[] {
  const { data } = useApi(['agents'], (purser) => purser.wallets.list({ limit: 200 }), 'slow');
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

/** A list of agents, one a line. They need not exist yet, so a name that none has gets a hint and no refusal. */
export function AgentsField({ initial, ...labelled }: Labelled & { initial: string[] }): ReactNode {
  const [names, setNames] = useState(initial);
  const agents = useAgentIds();
  const unknown = names.find((name) => name && !agents.includes(name));
  const hint =
    unknown && agents.length > 0
      ? `No recent agent is named “${unknown}”. Did you mean “${closest(unknown, agents)}”?`
      : 'One a line.';
  return (
    <AreaField
      {...labelled}
      placeholder="Every agent"
      hint={hint}
      initial={initial.join('\n')}
      onChange={({ target }) => setNames(target.value.split('\n').map((line) => line.trim()))}
    />
  );
}

export function useAgentFilter(): string | undefined {
  return useSearch().get('agent') ?? undefined;
}

/** Filters as soon as the text is an agent or nothing. Until then it suggests agents, and Enter takes the first. */
export function AgentFilter({ placeholder = 'Any agent' }: { placeholder?: string }): ReactNode {
  const applied = useAgentFilter() ?? '';
  const [typed, setTyped] = useState('');
  const input = useShown(applied);
  const { data: agents } = useApi(
    ['agents', typed],
    async (purser) => {
      const found = typed ? (await purser.overview.search({ q: typed, only: 'wallets' })).data : [];
      return found.flatMap(({ kind, agent_id }) => (kind === 'wallet' && agent_id) || []);
    },
    'slow',
  );

  function choose(agent: string): void {
    setTyped('');
    setFilter('agent', agent);
    if (input.current) input.current.value = agent;
  }

  /** The box must not name an agent whose list is not shown. */
  function leave({ relatedTarget, target }: FocusEvent<HTMLInputElement>): void {
    if (!typed || target.parentElement?.contains(relatedTarget)) return;
    const named = agents?.includes(typed) === false && agents.length === 1 ? agents[0] : typed;
    choose(named ?? typed);
  }

  useEffect(() => {
    if (agents?.length === 1 && agents[0] === typed) choose(typed);
  });

  return (
    <div className="suggesting">
      <input
        type="search"
        ref={input}
        onBlur={leave}
        aria-label="Agent"
        placeholder={placeholder}
        autoComplete="off"
        maxLength={200}
        onChange={({ target }) => (target.value.trim() ? setTyped(target.value.trim()) : choose(''))}
        onKeyDown={({ key }) => key === 'Enter' && agents?.[0] && choose(agents[0])}
      />
      {typed && agents && (
        <ul className="suggestions" aria-label="Suggested agents">
          {agents.map((agent) => (
            <li key={agent}>
              <button
                type="button"
                onMouseDown={(event) => event.preventDefault()}
                onClick={() => choose(agent)}
              >
                {agent}
              </button>
            </li>
          ))}
          {agents.length === 0 && <li className="muted">No agent is named like that</li>}
        </ul>
      )}
    </div>
  );
}
