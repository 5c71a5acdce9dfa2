import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import { ExportForm } from './export-form.js';
import { filtersInWords, PaymentFilters, usePaymentFilters } from './filters.js';
import { PaymentList } from './payment-list.js';

export function PaymentsPage(): ReactNode {
  const filters = usePaymentFilters();
  const empty = filtersInWords(filters) ? (
    <Empty icon="payment" title="No payment matches these filters" />
  ) : (
    <Empty icon="payment" title="No payments yet">
      They show here as your agents make them.
    </Empty>
  );
  return (
    <Page
      title="Payments"
      actions={
        <>
          <Link className="button" to="/payments/exports">
            Earlier exports
          </Link>
          <DialogButton opens={<ExportForm filters={filters} />}>Export</DialogButton>
        </>
      }
    >
      <PaymentFilters />
      <Card>
        <PaymentList filters={filters} empty={empty} />
      </Card>
    </Page>
  );
}
