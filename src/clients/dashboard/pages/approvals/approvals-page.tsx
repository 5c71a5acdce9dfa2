import type { ReactNode } from 'react';
import type { Escrow, Payment } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { agentColumn, amountColumn } from '../../parts/columns.js';
import { Decisions } from '../../parts/decisions.js';
import { useHasSolana } from '../../session/session.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { Time } from '../../ui/time.js';
import { partyColumns } from '../escrows/escrow-columns.js';
import { memoColumn, payeeColumn } from '../payments/payment-columns.js';

const WAITING = { status: 'awaiting_approval' } as const;

const DECISION_COLUMNS: Column<Payment | Escrow>[] = [
  { name: 'Expires', cell: ({ approval }) => approval && <Time of={approval.expires_at} /> },
  { name: 'Decision', kind: 'actions', cell: (spend) => <Decisions spend={spend} /> },
];

export function ApprovalsPage(): ReactNode {
  const hasSolana = useHasSolana();
  return (
    <Page
      title="Approvals"
      summary="A spend at or above its policy's approval threshold waits here, with its amount reserved."
    >
      <Card title="Payments">
        <Listing<Payment>
          load={(purser, page) => purser.payments.list({ ...page, ...WAITING })}
          pathOf={({ id }) => pathOf.payment(id)}
          columns={[amountColumn, agentColumn, payeeColumn, memoColumn, ...DECISION_COLUMNS]}
          empty={<Empty icon="approval" title="No payment is waiting" />}
        />
      </Card>
      {hasSolana && (
        <Card title="Escrows">
          <Listing<Escrow>
            load={(purser, page) => purser.escrows.list({ ...page, ...WAITING })}
            parameter="escrows"
            pathOf={({ id }) => pathOf.escrow(id)}
            columns={[amountColumn, ...partyColumns, ...DECISION_COLUMNS]}
            empty={<Empty icon="approval" title="No escrow is waiting" />}
          />
        </Card>
      )}
    </Page>
  );
}
