import type { ReactNode } from 'react';
import { grouped } from '../text/amounts.js';

export function Amount({ of }: { of: string }): ReactNode {
  return (
    <span className="amount">
      {grouped(of)} <span className="unit">USDC</span>
    </span>
  );
}

export function Limit({ of }: { of: string | null }): ReactNode {
  return of === null ? <span className="muted">No limit</span> : <Amount of={of} />;
}
