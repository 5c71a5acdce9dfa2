import type { ReactNode } from 'react';

interface Props {
  title?: string;
  aside?: ReactNode;
  children: ReactNode;
}

export function Card({ title, aside, children }: Props): ReactNode {
  return (
    <section className="card" aria-label={title}>
      {(title || aside) && (
        <header>
          {title && <h2>{title}</h2>}
          {aside && <div className="actions">{aside}</div>}
        </header>
      )}
      {children}
    </section>
  );
}
