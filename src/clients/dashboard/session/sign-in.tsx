import type { ReactNode } from 'react';
import { useEffect } from 'react';
import type { SignInState } from '../../../contracts/schemas/member.js';
import { TextField } from '../forms/fields.js';
import { Form } from '../forms/form.js';
import type { Values } from '../forms/values.js';
import { FieldError } from '../forms/values.js';
import { BASE } from '../navigation/location.js';
import { inPlainWords, messageOf } from '../text/errors.js';
import { Icon } from '../ui/icon.js';
import { Notice } from '../ui/notice.js';
import { providerUrl, signInWith } from './state.js';

const REFUSALS: Record<string, string> = {
  invalid: 'That sign-in could not be verified, or took too long. Try again.',
  unverified: 'Your identity provider has not verified your email address.',
  not_member: 'Your address is not a member here. Ask an admin to add it.',
  unreachable: 'The identity provider cannot be reached.',
};

async function signIn(values: Values): Promise<void> {
  await signInWith(values.text('key')).catch((error) => {
    throw new FieldError('key', messageOf(error));
  });
}

export function SignIn({ state }: { state: SignInState }): ReactNode {
  useEffect(() => {
    document.title = 'Sign in · Purser';
  }, []);
  const refusal = Object.entries(REFUSALS).find(
    ([code]) => code === new URLSearchParams(location.search).get('refused'),
  )?.[1];
  const problem = refusal ?? (state.problem && inPlainWords(state.problem));
  const page = refusal ? '' : location.pathname.slice(BASE.length) + location.search;
  return (
    <main className="sign-in">
      <div className="card">
        <span className="logo">
          <Icon name="logo" />
        </span>
        <h1>Sign in to Purser</h1>
        {problem && <Notice tone="warn">{problem}</Notice>}
        {state.has_provider && (
          <a className="button" href={providerUrl({ page })}>
            Sign in with your company account
          </a>
        )}
        <Form action="Sign in" submit={signIn}>
          <TextField
            name="key"
            label="Admin key"
            type="password"
            hint="“purser dev” and “purser init” print one. An approver’s or a viewer’s key works too."
            required
            autoFocus={!state.has_provider}
          />
        </Form>
      </div>
    </main>
  );
}
