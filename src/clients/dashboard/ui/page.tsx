import { type ReactNode, useEffect } from 'react';
import { Link } from 'wouter';
import { asLastSeen } from '../navigation/location.js';
import { Icon } from './icon.js';

interface Props {
  title: string;
  status?: ReactNode;
  summary?: ReactNode;
  parent?: { to: string; name: string };
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, status, summary, parent, actions, children }: Props): ReactNode {
  useEffect(() => {
    document.title = `${title} · Purser`;
  }, [title]);
  return (
    <>
      <header className="page-head">
        <div className="page-title">
          {parent && (
            <Link className="parent" to={asLastSeen(parent.to)}>
              <Icon name="back" />
              {parent.name}
            </Link>
          )}
          <div className="headline">
            <h1>{title}</h1>
            {status}
          </div>
          {summary && <p className="muted">{summary}</p>}
        </div>
        {actions && <div className="actions">{actions}</div>}
      </header>
      {children}
    </>
  );
}
