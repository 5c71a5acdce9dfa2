import type { ReactNode } from 'react';
import { Copyable } from '../ui/copyable.js';
import { Outcome } from '../ui/dialog.js';
import { Notice } from '../ui/notice.js';

interface Props {
  title: string;
  secret: string;
  children: ReactNode;
}

export function SecretDialog({ title, secret, children }: Props): ReactNode {
  return (
    <Outcome title={title}>
      <p>{children}</p>
      <Copyable text={secret} name="the secret" />
      <Notice tone="warn">Copy it now. It is shown only this once.</Notice>
    </Outcome>
  );
}
