import { type ReactNode, useEffect, useState } from 'react';
import { fullTime, relativeTime } from '../text/times.js';

const TICK_MS = 5000;

export function Time({ of }: { of: string }): ReactNode {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick((tick) => tick + 1), TICK_MS);
    return () => clearInterval(timer);
  }, []);
  return (
    <time dateTime={of} title={fullTime(of)}>
      {relativeTime(of, Date.now())}
    </time>
  );
}
