import type { ReactElement, ReactNode } from 'react';
import type { ApiKey, UpdateKeyParams } from '../../../../../clients/typescript/src/types.js';
import type { Role } from '../../../../contracts/schemas/key.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { type Choice, TextField, TimeField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { PEOPLE_ROLES, RoleFields } from '../../parts/roles.js';
import { SecretDialog } from '../../parts/secret-dialog.js';
import { teamsOf } from '../../parts/teams.js';
import { Notice } from '../../ui/notice.js';

const ROLES: Choice[] = [['agent', 'Agent: pays from one wallet'], ...PEOPLE_ROLES];

function fieldsOf(values: Values): UpdateKeyParams {
  return { name: values.optional('name'), expires_at: values.time('expires_at') };
}

export function CreateKey(): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<ReactElement> {
    const wanted = {
      ...fieldsOf(values),
      role: values.text('role') as Role,
      agent_id: values.optional('agent_id'),
      teams: teamsOf(values),
    };
    const { key } = await purser.keys.create(wanted, options);
    return (
      <SecretDialog title="Your new key" secret={key}>
        Send it in the header <code>Authorization: Bearer …</code>
      </SecretDialog>
    );
  }
  return (
    <FormDialog title="Create a key" action="Create key" submit={submit}>
      <TextField name="name" label="Name (optional)" />
      <RoleFields choices={ROLES} />
      <TimeField name="expires_at" label="Expires (optional)" />
    </FormDialog>
  );
}

export function EditKey({ apiKey: key }: { apiKey: ApiKey }): ReactNode {
  return (
    <EditDialog
      title={`Edit the key that ends in ${key.key_hint}`}
      item={key}
      read={(purser) => purser.keys.get(key.id)}
      fieldsOf={fieldsOf}
      save={(purser, changes, options) =>
        purser.keys.update(key.id, changes, options).then(() => 'Saved the key.')
      }
    >
      <TextField name="name" label="Name (optional)" initial={key.name} />
      <TimeField name="expires_at" label="Expires (optional)" initial={key.expires_at} />
    </EditDialog>
  );
}

export function RevokeKey({ apiKey, isCurrent }: { apiKey: ApiKey; isCurrent: boolean }): ReactNode {
  async function submit({ purser }: Submission): Promise<string> {
    await purser.keys.revoke(apiKey.id);
    return 'Revoked the key.';
  }
  return (
    <FormDialog
      title={`Revoke the key that ends in ${apiKey.key_hint}?`}
      action="Revoke"
      isDestructive
      submit={submit}
    >
      <p>Whatever uses it stops working. This cannot be undone.</p>
      {isCurrent && <Notice tone="warn">You are signed in with this key, and will be signed out.</Notice>}
    </FormDialog>
  );
}
