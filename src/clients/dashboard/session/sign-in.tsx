import { type ReactNode, useEffect } from 'react';
import { Purser } from '../../../../clients/typescript/src/client.js';
import { AuthenticationError } from '../../../../clients/typescript/src/errors.js';
import { TextField } from '../forms/fields.js';
import { Form } from '../forms/form.js';
import { FieldError, type Values } from '../forms/values.js';
import { API_URL } from '../navigation/root.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/notice.js';
import { AGENT_KEY } from './client.js';
import { setKey } from './key.js';

async function signIn(values: Values): Promise<void> {
  const apiKey = values.text('key');
  const key = await new Purser({ baseUrl: API_URL, apiKey, maxRetries: 0 }).keys
    .get('current')
    .catch((error) => {
      throw error instanceof AuthenticationError ? new FieldError('key', error.message) : error;
    });
  if (key.role === 'agent') throw new FieldError('key', AGENT_KEY);
  setKey(apiKey);
}

export function SignIn({ problem }: { problem?: string }): ReactNode {
  useEffect(() => {
    document.title = 'Sign in · Purser';
  }, []);
  return (
    <main className="sign-in">
      <div className="card">
        <span className="logo">
          <Icon name="logo" />
        </span>
        <h1>Sign in to Purser</h1>
        {problem && <Notice tone="warn">{problem}</Notice>}
        <Form action="Sign in" submit={signIn}>
          <TextField
            name="key"
            label="Admin key"
            type="password"
            hint="“purser dev” and “purser init” print one. An approver’s or a viewer’s key works too."
            required
            autoFocus
          />
        </Form>
      </div>
    </main>
  );
}
