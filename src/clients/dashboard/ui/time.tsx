import type { ReactNode } from 'react';
import { fullTime, shortTime } from '../text/times.js';

export function Time({ of }: { of: string }): ReactNode {
  return (
    <time dateTime={of} title={fullTime(of)}>
      {shortTime(of)}
    </time>
  );
}
