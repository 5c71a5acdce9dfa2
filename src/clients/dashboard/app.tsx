import type { ReactNode } from 'react';
import { Router } from 'wouter';
import { BASE } from './navigation/location.js';
import { useKeyState } from './session/key.js';
import { Session } from './session/session.js';
import { SignIn } from './session/sign-in.js';
import { Shell } from './shell/shell.js';

export function App(): ReactNode {
  const { key, problem } = useKeyState();
  if (!key) return <SignIn problem={problem} />;
  return (
    <Session key={key} apiKey={key}>
      <Router base={BASE}>
        <Shell />
      </Router>
    </Session>
  );
}
