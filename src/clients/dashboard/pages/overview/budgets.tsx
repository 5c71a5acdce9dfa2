import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Overview } from '../../../../../clients/typescript/src/types.js';
import { signedUsdc } from '../../../../contracts/amount.js';
import { pathOf } from '../../../../contracts/pages.js';
import { grouped } from '../../text/amounts.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { BudgetMeter } from '../../ui/meter.js';

export function Budgets({ budgets }: Pick<Overview, 'budgets'>): ReactNode {
  return (
    <Card title="Daily budget used" aside={<Link to="/wallets">All wallets</Link>}>
      {budgets.length === 0 && (
        <Empty icon="wallet" title="No agents yet">
          Start by giving an agent <Link to="/wallets">a wallet</Link>.
        </Empty>
      )}
      <ul className="rows dense">
        {budgets.map(({ wallet_id, agent_id, daily_spend, reserved, daily_budget }) => (
          <li key={wallet_id}>
            <div className="line wraps">
              <Link className="entry grows" to={pathOf.wallet(wallet_id)}>
                {agent_id}
              </Link>
              <span className="amount muted small">
                {grouped(daily_spend)} {daily_budget && `of ${grouped(daily_budget)}`}
              </span>
            </div>
            {daily_budget ? (
              <BudgetMeter spent={daily_spend} reserved={reserved} budget={daily_budget} />
            ) : (
              <span className="muted small">No daily budget</span>
            )}
            {signedUsdc(reserved) > 0n && (
              <span className="muted small">and {grouped(reserved)} reserved</span>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}
