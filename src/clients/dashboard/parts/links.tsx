import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { pathOf } from '../../../contracts/pages.js';
import { useOrg } from '../session/session.js';
import { abridged } from '../text/words.js';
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

interface WorkflowProps {
  of: { workflow_id: string | null; webhook_id?: string };
}

/** A delivery that no workflow has taken up yet leads to those of its webhook. */
function temporalPath({ workflow_id, webhook_id }: WorkflowProps['of']): string {
  if (workflow_id) return `/${encodeURIComponent(workflow_id)}`;
  return `?query=${encodeURIComponent(`WebhookId="${webhook_id}"`)}`;
}

/** Opens a workflow in the Temporal UI, where the operator has said where that is. */
export function WorkflowLink({ of }: WorkflowProps): ReactNode {
  const base = useOrg().data?.temporal_ui_url;
  if (!base) return null;
  return (
    <OutsideLink href={base + temporalPath(of)} className="button">
      Open in Temporal
    </OutsideLink>
  );
}

export function AgentLink({ of }: { of: { wallet_id: string; agent_id: string } }): ReactNode {
  return <Link to={pathOf.wallet(of.wallet_id)}>{of.agent_id}</Link>;
}

/** An address in a list, or the treasury's name for its own. */
export function Address({ of }: { of: string | null }): ReactNode {
  const isTreasury = useOrg().data?.balances.some(({ address }) => address === of);
  return isTreasury ? 'the treasury' : of && <code title={of}>{abridged(of)}</code>;
}
