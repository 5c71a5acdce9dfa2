import type { ReactNode } from 'react';
import { Copyable } from '../ui/copyable.js';
import { closeDialog, DialogTitle } from '../ui/dialog.js';
import { Notice } from '../ui/notice.js';

interface Props {
  title: string;
  secret: string;
  children: ReactNode;
}

export function SecretDialog({ title, secret, children }: Props): ReactNode {
  return (
    <>
      <DialogTitle>{title}</DialogTitle>
      <div className="form secret">
        <p>{children}</p>
        <Copyable text={secret} name="the secret" />
        <Notice tone="warn">Copy it now. It is shown only this once.</Notice>
        <footer>
          <button type="button" className="primary" onClick={closeDialog}>
            Done
          </button>
        </footer>
      </div>
    </>
  );
}
