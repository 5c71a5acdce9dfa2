import type { ReactElement, ReactNode } from 'react';
import { Link } from 'wouter';
import type { CreateMemberParams } from '../../../../../clients/typescript/src/types.js';
import type { Member } from '../../../../contracts/schemas/member.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { TextField } from '../../forms/fields.js';
import type { Submission } from '../../forms/form-dialog.js';
import { FormDialog } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { PEOPLE_ROLES, RoleFields } from '../../parts/roles.js';
import { teamsOf } from '../../parts/teams.js';
import { Outcome } from '../../ui/dialog.js';
import { Tags } from '../../ui/tags.js';

function fieldsOf(values: Values): Omit<CreateMemberParams, 'email'> {
  return { role: values.text('role') as Member['role'], teams: teamsOf(values) };
}

export function AddMember(): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const { email } = await purser.members.create(
      { email: values.text('email'), ...fieldsOf(values) },
      options,
    );
    return `${email} can sign in now.`;
  }
  return (
    <FormDialog title="Add a member" action="Add member" submit={submit}>
      <TextField
        name="email"
        label="Email address"
        inputMode="email"
        hint="As your identity provider has it. Purser sends no email."
        required
      />
      <RoleFields choices={PEOPLE_ROLES} />
    </FormDialog>
  );
}

export function EditMember({ member }: { member: Member }): ReactNode {
  return (
    <EditDialog
      title={`Edit ${member.email}`}
      item={member}
      read={(purser) => purser.members.get(member.id)}
      fieldsOf={fieldsOf}
      save={(purser, changes, options) =>
        purser.members.update(member.id, changes, options).then(() => 'Saved the member.')
      }
    >
      <RoleFields choices={PEOPLE_ROLES} of={member} />
    </EditDialog>
  );
}

export function RemoveMember({ member: { id, email } }: { member: Member }): ReactNode {
  async function submit({ purser }: Submission): Promise<string | ReactElement> {
    const { keys } = await purser.members.remove(id);
    if (keys.length === 0) return `Removed ${email}.`;
    return (
      <Outcome title={`Removed ${email}`}>
        <p>
          These keys, which they made, still work. Revoke those that must not under{' '}
          <Link to="/settings/keys">API keys</Link>.
        </p>
        <Tags of={keys.map(({ name, role, key_hint }) => `${name || role} …${key_hint}`)} none="" />
      </Outcome>
    );
  }
  return (
    <FormDialog title={`Remove ${email}?`} action="Remove" isDestructive submit={submit}>
      <p>They are signed out at once.</p>
    </FormDialog>
  );
}
