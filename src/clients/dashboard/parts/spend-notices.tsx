import type { ReactNode } from 'react';
import type { Escrow, Payment } from '../../../../clients/typescript/src/types.js';
import { fullTime } from '../text/times.js';
import { causeInWords, inWords } from '../text/words.js';
import { Notice } from '../ui/notice.js';
import { actorName } from './actor.js';
import { Decisions } from './decisions.js';

/** Why a payment or an escrow has not simply gone through. */
export function SpendNotices({ spend }: { spend: Payment | Escrow }): ReactNode {
  const { violation, failure, approval, status } = spend;
  return (
    <>
      {violation && (
        <Notice tone="bad" title={`Blocked: ${causeInWords(violation.rule).toLowerCase()}`}>
          {violation.message}
        </Notice>
      )}
      {failure && (
        <Notice
          tone="bad"
          title={
            failure.code === 'cancelled' ? 'Cancelled' : `Failed: ${inWords(failure.code).toLowerCase()}`
          }
        >
          {failure.message}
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
