import type { ReactNode } from 'react';
import { Loaded } from '../data/loaded.js';
import type { Query } from '../data/query.js';
import { Page } from '../ui/page.js';

interface Props<Data> {
  /** The title until the object has come. */
  kind: string;
  parent: { to: string; name: string };
  query: Query<Data>;
  head(data: Data): { title: string; status?: ReactNode; summary?: ReactNode; actions?: ReactNode };
  children(data: Data): ReactNode;
}

export function ObjectPage<Data>({ kind, parent, query, head, children }: Props<Data>): ReactNode {
  return (
    <Page parent={parent} {...(query.data === undefined ? { title: kind } : head(query.data))}>
      <Loaded query={query}>{children}</Loaded>
    </Page>
  );
}
