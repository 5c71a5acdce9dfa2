import type { ReactNode } from 'react';
import { Link } from '../navigation/link.js';
import { pathOf } from '../navigation/paths.js';
import { useOrg } from '../session/session.js';
import { Icon } from '../ui/icon.js';

interface OutsideProps {
  href: string;
  className?: string;
  children: ReactNode;
}

export function OutsideLink({ children, ...rest }: OutsideProps): ReactNode {
  return (
    <a target="_blank" rel="noreferrer" {...rest}>
      {children} <Icon name="external" />
    </a>
  );
}

/** Opens a workflow in the Temporal UI, where the operator has said where that is. */
export function WorkflowLink({ id, isButton }: { id: string | null; isButton?: boolean }): ReactNode {
  const base = useOrg().data?.temporal_ui_url;
  if (!base || !id) return null;
  return (
    <OutsideLink href={`${base}/${encodeURIComponent(id)}`} className={isButton ? 'button' : undefined}>
      {isButton ? 'Open in Temporal' : 'Workflow'}
    </OutsideLink>
  );
}

export function AgentLink({ of }: { of: { wallet_id: string; agent_id: string } }): ReactNode {
  return <Link to={pathOf.wallet(of.wallet_id)}>{of.agent_id}</Link>;
}
