import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Concern } from '../../../../../clients/typescript/src/types.js';
import { pageOfId } from '../../../../contracts/pages.js';
import { actorName } from '../../parts/actor.js';
import { useOrg } from '../../session/session.js';
import { counted } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Icon } from '../../ui/icon.js';
import { Notice } from '../../ui/notice.js';

const CONCERNS: Record<Concern['kind'], { say(count: number): string; to?: string }> = {
  failing_webhooks: {
    say: (count) => counted(count, 'webhook is failing', 'webhooks are failing'),
    to: '/settings/webhooks',
  },
  undelivered_calls: {
    say: (count) => `${counted(count, 'call was', 'calls were')} paid for nothing in the last 24 hours`,
    to: '/payments?outcome=paid_no_content',
  },
  disputes: {
    say: (count) => counted(count, 'escrow is disputed', 'escrows are disputed'),
    to: '/escrows?status=disputed',
  },
  approvals: {
    say: (count) => counted(count, 'spend waits for approval', 'spends wait for approval'),
    to: '/approvals',
  },
  low_balances: { say: (count) => counted(count, 'wallet is low', 'wallets are low'), to: '/wallets' },
  low_fee_payer: { say: () => 'The operator must top up what pays the fees' },
  fee_share_used: {
    say: () => 'Spending has stopped: this organisation has used its share of what is left for fees',
  },
};

const URGENT: Array<Concern['kind']> = ['failing_webhooks', 'low_fee_payer', 'fee_share_used'];

function Row({ concern: { kind, count, subjects } }: { concern: Concern }): ReactNode {
  const { say, to } = CONCERNS[kind];
  return (
    <li>
      <div className="line wraps">
        <span className={`mark ${URGENT.includes(kind) ? 'bad' : 'warn'}`}>
          <Icon name="alert" />
        </span>
        {to ? (
          <Link className="entry" to={to}>
            {say(count)}
          </Link>
        ) : (
          <span className="entry">{say(count)}</span>
        )}
        {subjects.map(({ id, name }) => {
          const page = pageOfId(id);
          return page ? (
            <Link key={id} to={page}>
              {name}
            </Link>
          ) : (
            <span key={id} className="muted">
              {name} is left at <code>{id}</code>
            </span>
          );
        })}
        {count > subjects.length && <span className="muted">and {count - subjects.length} more</span>}
      </div>
    </li>
  );
}

export function Attention({ concerns }: { concerns: Concern[] }): ReactNode {
  const frozenBy = useOrg().data?.frozen_by;
  return (
    <>
      {frozenBy && (
        <Notice tone="bad" title={`Every wallet is frozen, by ${actorName(frozenBy)}`}>
          An admin can undo it under <Link to="/settings/organisation">Organisation</Link>.
        </Notice>
      )}
      {concerns.length > 0 && (
        <Card title="Needs attention">
          <ul className="rows">
            {concerns.map((concern) => (
              <Row key={concern.kind} concern={concern} />
            ))}
          </ul>
        </Card>
      )}
    </>
  );
}
