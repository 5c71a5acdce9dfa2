import type { ReactNode } from 'react';
import { Router } from 'wouter';
import { BASE } from './navigation/location.js';
import { Session } from './session/session.js';
import { SignIn } from './session/sign-in.js';
import { useSignInState } from './session/state.js';
import { Shell } from './shell/shell.js';

export function App(): ReactNode {
  const state = useSignInState();
  if (!state) return null;
  if (!state.session) return <SignIn state={state} />;
  return (
    <Session key={state.session.id} id={state.session.id}>
      <Router base={BASE}>
        <Shell />
      </Router>
    </Session>
  );
}
