import { type ReactNode, useState } from 'react';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import type { Role } from '../../../../clients/typescript/src/types.js';
import { refresh } from '../data/query.js';
import { usePurser } from '../session/client.js';
import { useMay } from '../session/role.js';
import { messageOf } from '../text/errors.js';
import { toast } from '../ui/toasts.js';

interface Props {
  act(purser: Purser): Promise<unknown>;
  /** The toast that follows. */
  done: string;
  tone?: 'primary';
  /** The least role that is shown the button. */
  needs?: Role;
  children: ReactNode;
}

/** For what needs no confirming. */
export function ActionButton({ act, done, tone, needs = 'admin', children }: Props): ReactNode {
  const purser = usePurser();
  const [isBusy, setBusy] = useState(false);
  if (!useMay(needs)) return null;
  async function run(): Promise<void> {
    if (isBusy) return;
    setBusy(true);
    try {
      await act(purser);
      toast(done);
    } catch (error) {
      toast(messageOf(error), 'bad');
    }
    setBusy(false);
    refresh();
  }
  return (
    <button type="button" className={tone} aria-disabled={isBusy} onClick={run}>
      {children}
    </button>
  );
}
