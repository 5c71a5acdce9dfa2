import { type ReactElement, type ReactNode, useState } from 'react';
import type { ApiKey } from '../../../../../clients/typescript/src/types.js';
import { type Choice, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { AgentField } from '../../parts/agent-inputs.js';
import { SecretDialog } from '../../parts/secret-dialog.js';
import { Notice } from '../../ui/notice.js';

const ROLES: Choice[] = [
  ['agent', 'Agent: pays from one wallet'],
  ['viewer', 'Viewer: reads everything but secrets'],
  ['approver', 'Approver: also approves, resolves and freezes'],
  ['admin', 'Admin: can do everything'],
];

export function CreateKey(): ReactNode {
  const [role, setRole] = useState<ApiKey['role']>('agent');
  async function submit({ purser, values, options }: Submission): Promise<ReactElement> {
    const wanted = {
      role,
      name: values.optional('name'),
      agent_id: values.optional('agent_id'),
      expires_at: values.time('expires_at'),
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
      <SelectField
        name="role"
        label="Role"
        choices={ROLES}
        value={role}
        onChange={({ target }) => setRole(target.value as ApiKey['role'])}
      />
      {role === 'agent' && <AgentField name="agent_id" label="Agent" required />}
      <TextField
        name="expires_at"
        label="Expires (optional)"
        type="datetime-local"
        hint="In your time zone."
      />
    </FormDialog>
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
