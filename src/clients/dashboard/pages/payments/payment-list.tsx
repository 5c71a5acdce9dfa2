import type { ReactNode } from 'react';
import type { Payment } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import { agentColumn, amountColumn, createdColumn, networkColumn } from '../../parts/columns.js';
import type { Filters } from './filters.js';
import { memoColumn, outcomeColumn, payeeColumn } from './payment-columns.js';

export function PaymentList({ filters, empty }: { filters: Filters; empty: ReactNode }): ReactNode {
  return (
    <Listing<Payment>
      load={(purser, page) => purser.payments.list({ ...page, ...filters })}
      filters={[filters]}
      pathOf={({ id }) => pathOf.payment(id)}
      columns={[
        amountColumn,
        outcomeColumn,
        agentColumn,
        payeeColumn,
        networkColumn,
        memoColumn,
        createdColumn,
      ]}
      empty={empty}
    />
  );
}
