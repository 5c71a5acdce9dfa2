import type { ReactNode } from 'react';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import { useApi } from '../../data/query.js';

const MAX_COUNTED = 20;

async function countWaiting(purser: Purser): Promise<number> {
  const waiting = { status: 'awaiting_approval', limit: MAX_COUNTED + 1 } as const;
  const [payments, escrows] = await Promise.all([
    purser.payments.list(waiting),
    purser.escrows.list(waiting),
  ]);
  return payments.data.length + escrows.data.length;
}

export function WaitingCount(): ReactNode {
  const count = useApi(['waiting'], countWaiting).data;
  if (!count) return null;
  return (
    <span className="badge warn">
      {count > MAX_COUNTED ? `${MAX_COUNTED}+` : count}
      <span className="unseen"> waiting</span>
    </span>
  );
}
