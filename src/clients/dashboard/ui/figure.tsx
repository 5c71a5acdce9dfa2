import type { ReactNode } from 'react';

interface Props {
  name: string;
  note?: ReactNode;
  children: ReactNode;
}

export function Figure({ name, note, children }: Props): ReactNode {
  return (
    <section className="card figure" aria-label={name}>
      <h2>{name}</h2>
      <p className="value">{children}</p>
      {note && <p className="muted">{note}</p>}
    </section>
  );
}
