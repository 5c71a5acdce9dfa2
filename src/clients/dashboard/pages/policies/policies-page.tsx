import type { ReactNode } from 'react';
import type { Policy } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { statusColumn } from '../../parts/columns.js';
import { policyName } from '../../parts/policies.js';
import { Limit } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { CreatePolicy } from './policy-form.js';
import { ApprovalThreshold, RateLimit } from './rules.js';

const COLUMNS: Column<Policy>[] = [
  { name: 'Name', kind: 'name', cell: policyName },
  statusColumn,
  { name: 'Per payment', kind: 'number', cell: (policy) => <Limit of={policy.per_payment_limit} /> },
  { name: 'Daily budget', kind: 'number', cell: (policy) => <Limit of={policy.daily_budget} /> },
  {
    name: 'Approval from',
    kind: 'number',
    cell: (policy) => <ApprovalThreshold of={policy.approval_threshold} />,
  },
  { name: 'Rate', kind: 'number', cell: (policy) => <RateLimit of={policy.rate_limit} /> },
];

export function PoliciesPage(): ReactNode {
  return (
    <Page
      title="Policies"
      summary="What an agent may spend, and where. Wallets that share a policy each have their own budget."
      actions={
        <DialogButton tone="primary" opens={<CreatePolicy />}>
          Create policy
        </DialogButton>
      }
    >
      <Card>
        <Listing<Policy>
          load={(purser, page) => purser.policies.list(page)}
          pathOf={({ id }) => pathOf.policy(id)}
          columns={COLUMNS}
          empty={
            <Empty icon="policy" title="No policies yet">
              A wallet without one can spend all that it holds.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}
