import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { PaymentTree } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Status, statusOfSpend } from '../../ui/status.js';
import { payeeOf } from './payment-columns.js';

const MAX_CHILDREN_SHOWN = 100;

function Branch({ node, isCurrent }: { node: PaymentTree; isCurrent?: boolean }): ReactNode {
  const hidden = node.children.length - MAX_CHILDREN_SHOWN;
  return (
    <li>
      <div className="line wraps" aria-current={isCurrent}>
        <span className="grows muted">
          <Link to={pathOf.payment(node.id)}>{node.agent_id}</Link> · {node.memo ?? payeeOf(node)}
        </span>
        <span className="line">
          <Status of={statusOfSpend(node)} />
          <Amount of={node.amount} />
        </span>
      </div>
      {node.children.length > 0 && (
        <ul>
          {node.children.slice(0, MAX_CHILDREN_SHOWN).map((child) => (
            <Branch key={child.id} node={child} />
          ))}
          {hidden > 0 && (
            <li className="muted">
              <Link to={`/payments?parent=${node.id}`}>and {hidden} more</Link>, counted in the total
            </li>
          )}
        </ul>
      )}
    </li>
  );
}

/** The payment and all that name it, or one below it, as their parent. */
export function TreeCard({ id }: { id: string }): ReactNode {
  const query = useApi(['tree', id], (purser) => purser.payments.tree(id));
  const total = query.data && (
    <span>
      <span className="muted">Settled in all</span> <Amount of={query.data.total} />
    </span>
  );
  return (
    <Card title="Payment tree" aside={total}>
      <Loaded query={query}>
        {(root) => (
          <ul className="tree">
            <Branch node={root} isCurrent />
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
