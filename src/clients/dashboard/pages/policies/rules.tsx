import type { ReactNode } from 'react';
import type { Policy } from '../../../../../clients/typescript/src/types.js';
import { duration } from '../../text/times.js';
import { Amount } from '../../ui/amount.js';

export function RateLimit({ of }: { of: Policy['rate_limit'] }): ReactNode {
  if (!of) return <span className="muted">No limit</span>;
  return `${of.calls.toLocaleString('en')} per ${duration(of.window_seconds).replace(/^1 /, '')}`;
}

export function ApprovalThreshold({ of }: { of: string | null }): ReactNode {
  return of === null ? <span className="muted">Never</span> : <Amount of={of} />;
}
