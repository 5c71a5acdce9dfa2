import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { pathOf } from '../../../contracts/pages.js';
import type { Team } from '../../../contracts/schemas/team.js';
import { Checkbox } from '../forms/fields.js';
import type { Values } from '../forms/values.js';
import { inWords } from '../text/words.js';
import { ChoiceFilter } from '../ui/filter.js';
import { useAllOf } from './all-of.js';

function useTeams(): Team[] {
  return useAllOf('teams', (purser) => purser.teams.list({ limit: 200 }));
}

export function useTeamNames(): string[] {
  return useTeams()
    .map(({ name }) => name)
    .sort();
}

export function TeamLink({ name }: { name: string }): ReactNode {
  const id = useTeams().find((team) => team.name === name)?.id;
  return id ? <Link to={pathOf.team(id)}>{name}</Link> : name;
}

export function TeamFilter(): ReactNode {
  const names = useTeamNames();
  return (
    names.length > 0 && (
      <ChoiceFilter name="team" label="Team" none="Any team" choices={names.map((name) => [name, name])} />
    )
  );
}

/** For a viewer or an approver. `teamsOf` reads it. */
export function TeamsField({ initial = null }: { initial?: string[] | null }): ReactNode {
  const names = [...new Set([...(initial ?? []), ...useTeamNames()])];
  if (names.length === 0) return null;
  return (
    <fieldset className="field">
      <legend>Only these teams</legend>
      <p className="hint">With none ticked, the whole organisation.</p>
      <div className="checks">
        {names.map((name) => (
          <Checkbox
            key={name}
            name="teams"
            value={name}
            label={name}
            defaultChecked={initial?.includes(name)}
          />
        ))}
      </div>
    </fieldset>
  );
}

export function teamsOf(values: Values): string[] | null {
  return values.isChecked('teams') ? values.all('teams') : null;
}

export function roleInWords({ role, teams }: { role: string; teams: string[] | null }): string {
  return inWords(role) + (teams ? ` of ${teams.join(', ') || 'no team'}` : '');
}
