import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { ListWalletsParams, Wallet } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { usePolicies } from '../../parts/policies.js';
import { abridged } from '../../text/words.js';
import { Amount } from '../../ui/amount.js';
import { SpendMeter } from '../../ui/meter.js';
import { WalletStatus } from './wallet-status.js';

export function WalletList({ filters, empty }: { filters: ListWalletsParams; empty: ReactNode }): ReactNode {
  const policies = usePolicies();

  function policyCell({ policy_id }: Wallet): ReactNode {
    if (!policy_id) return <span className="muted">None</span>;
    return <Link to={pathOf.policy(policy_id)}>{policies.get(policy_id)?.name || abridged(policy_id)}</Link>;
  }

  return (
    <Listing<Wallet>
      load={(purser, page) => purser.wallets.list({ ...page, ...filters })}
      filters={[filters]}
      pathOf={({ id }) => pathOf.wallet(id)}
      empty={empty}
      columns={[
        { name: 'Agent', kind: 'name', cell: ({ agent_id }) => agent_id },
        { name: 'Status', cell: (wallet) => <WalletStatus wallet={wallet} /> },
        { name: 'Team', kind: 'name', cell: ({ team }) => team },
        { name: 'Policy', kind: 'name', cell: policyCell },
        { name: 'Daily budget used', cell: ({ spend }) => spend.day.budget && <SpendMeter of={spend.day} /> },
        { name: 'Daily spend', kind: 'number', cell: ({ daily_spend }) => <Amount of={daily_spend} /> },
        { name: 'Balance', kind: 'number', cell: ({ total_balance }) => <Amount of={total_balance} /> },
      ]}
    />
  );
}
