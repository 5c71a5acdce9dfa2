import type { ReactNode } from 'react';
import { useState } from 'react';
import type { Member } from '../../../contracts/schemas/member.js';
import type { Choice } from '../forms/fields.js';
import { SelectField } from '../forms/fields.js';
import { AgentField } from './agent-inputs.js';
import { TeamsField } from './teams.js';

export const PEOPLE_ROLES: Choice[] = [
  ['viewer', 'Viewer: reads everything but secrets'],
  ['approver', 'Approver: also approves, resolves and freezes'],
  ['admin', 'Admin: can do everything'],
];

/** The role, with what narrows it: an agent's wallet, or teams. */
export function RoleFields({ choices, of }: { choices: Choice[]; of?: Member }): ReactNode {
  const [role, setRole] = useState(of?.role ?? choices[0]?.[0]);
  return (
    <>
      <SelectField
        name="role"
        label="Role"
        choices={choices}
        value={role}
        onChange={({ target }) => setRole(target.value)}
      />
      {role === 'agent' && <AgentField name="agent_id" label="Agent" required />}
      {(role === 'viewer' || role === 'approver') && <TeamsField initial={of?.teams} />}
    </>
  );
}
