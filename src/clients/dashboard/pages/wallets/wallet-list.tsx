import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Wallet } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { pathOf } from '../../navigation/paths.js';
import { usePolicies } from '../../parts/policies.js';
import { abridged } from '../../text/words.js';
import { Amount } from '../../ui/amount.js';
import { WalletMeter } from '../../ui/meter.js';
import { WalletStatus } from './wallet-status.js';

export function WalletList({ policyId, empty }: { policyId?: string; empty: ReactNode }): ReactNode {
  const policies = usePolicies();

  function policyCell({ policy_id }: Wallet): ReactNode {
    if (!policy_id) return <span className="muted">None</span>;
    return <Link to={pathOf.policy(policy_id)}>{policies.get(policy_id)?.name || abridged(policy_id)}</Link>;
  }

  function budgetCell(wallet: Wallet): ReactNode {
    const budget = policies.get(wallet.policy_id ?? '')?.daily_budget;
    return budget && <WalletMeter wallet={wallet} budget={budget} />;
  }

  return (
    <Listing<Wallet>
      load={(purser, page) => purser.wallets.list({ ...page, policy_id: policyId })}
      pathOf={({ id }) => pathOf.wallet(id)}
      empty={empty}
      columns={[
        { name: 'Agent', kind: 'name', cell: ({ agent_id }) => agent_id },
        { name: 'Status', cell: (wallet) => <WalletStatus wallet={wallet} /> },
        { name: 'Policy', kind: 'name', cell: policyCell },
        { name: 'Daily budget used', cell: budgetCell },
        { name: 'Daily spend', kind: 'number', cell: ({ daily_spend }) => <Amount of={daily_spend} /> },
        { name: 'Balance', kind: 'number', cell: ({ balance }) => <Amount of={balance} /> },
      ]}
    />
  );
}
