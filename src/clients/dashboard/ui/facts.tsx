import type { ReactNode } from 'react';
import { fullTime } from '../text/times.js';
import { Copyable } from './copyable.js';

export function Facts({ children }: { children: ReactNode }): ReactNode {
  return <dl className="facts">{children}</dl>;
}

/** A fact that has no value is left out. */
export function Fact({ name, children }: { name: string; children: ReactNode }): ReactNode {
  if (!children && children !== 0) return null;
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function CopyFact({ name, text }: { name: string; text: string | null }): ReactNode {
  return <Fact name={name}>{text && <Copyable text={text} name={name} />}</Fact>;
}

export function TimeFact({ name, time }: { name: string; time: string | null }): ReactNode {
  return <Fact name={name}>{time && fullTime(time)}</Fact>;
}
