import type { ReactNode } from 'react';

export function Tags({ of, none }: { of: string[] | null; none: string }): ReactNode {
  if (!of?.length) return <span className="muted">{none}</span>;
  return (
    <span className="tags">
      {of.map((tag) => (
        <code key={tag}>{tag}</code>
      ))}
    </span>
  );
}
