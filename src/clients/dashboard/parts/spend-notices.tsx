import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Escrow, Payment } from '../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../contracts/pages.js';
import { useApi } from '../data/query.js';
import { inPlainWords } from '../text/errors.js';
import { fullTime } from '../text/times.js';
import { capitalised, causeInWords, inWords } from '../text/words.js';
import { Notice } from '../ui/notice.js';
import { actorName } from './actor.js';
import { Decisions } from './decisions.js';

/** Why a payment or an escrow has not simply gone through. */
export function SpendNotices({ spend }: { spend: Payment | Escrow }): ReactNode {
  const { violation, failure, approval, status } = spend;
  const [canceller, parentId] = 'to' in spend ? [spend.cancelled_by, spend.parent_id] : [];
  const parent = useApi(['payment', parentId], async (purser) =>
    parentId ? purser.payments.get(parentId) : null,
  ).data;
  const awaitsParent =
    status === 'pending' && parent && ['pending', 'awaiting_approval'].includes(parent.status);
  return (
    <>
      {violation && (
        <Notice tone="bad" title={`Blocked: ${causeInWords(violation.rule).toLowerCase()}`}>
          {inPlainWords(violation.message)}
        </Notice>
      )}
      {failure && (
        <Notice
          tone="bad"
          title={
            failure.code === 'cancelled'
              ? `Cancelled${canceller ? ` by ${actorName(canceller)}` : ''}`
              : `Failed: ${inWords(failure.code).toLowerCase()}`
          }
        >
          {capitalised(inPlainWords(failure.message))}
        </Notice>
      )}
      {awaitsParent && (
        <Notice tone="warn" title="Waiting for its parent">
          It goes on once <Link to={pathOf.payment(parent.id)}>that payment</Link>, which is{' '}
          {inWords(parent.status).toLowerCase()}, has ended.
        </Notice>
      )}
      {status === 'awaiting_approval' && approval && (
        <Notice tone="warn" title="Waiting for your approval" action={<Decisions spend={spend} />}>
          The amount is reserved. With no decision by {fullTime(approval.expires_at)}, it is refused.
        </Notice>
      )}
    </>
  );
}

export function approvalText({ approval }: Payment | Escrow): string | null {
  if (!approval) return null;
  const decision =
    inWords(approval.status) + (approval.decided_by ? ` by ${actorName(approval.decided_by)}` : '');
  return [decision, approval.reason].filter(Boolean).join(': ');
}
