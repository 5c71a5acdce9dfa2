import type { ReactNode } from 'react';
import { Icon } from './icon.js';

interface Props {
  tone: 'warn' | 'bad';
  title?: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function Notice({ tone, title, action, children }: Props): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      <Icon name="alert" />
      <div className="notice-text">
        {title && <strong>{title}</strong>}
        {children}
      </div>
      {action && <div className="actions">{action}</div>}
    </div>
  );
}
