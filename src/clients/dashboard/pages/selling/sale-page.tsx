import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { formatAmount, signedUsdc } from '../../../../contracts/amount.js';
import { pathOf } from '../../../../contracts/pages.js';
import { NETWORK_TITLES } from '../../../../contracts/schemas/network.js';
import type { Refund, Sale } from '../../../../contracts/schemas/sale.js';
import { Listing } from '../../data/listing.js';
import { useApi } from '../../data/query.js';
import { AmountField, TextField } from '../../forms/fields.js';
import type { Submission } from '../../forms/form-dialog.js';
import { FormDialog } from '../../forms/form-dialog.js';
import { amountColumn, createdColumn, requesterColumn, statusColumn } from '../../parts/columns.js';
import { WorkflowLink } from '../../parts/links.js';
import { ObjectPage } from '../../parts/object-page.js';
import { inUsdc } from '../../text/amounts.js';
import { inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Notice } from '../../ui/notice.js';
import { Status } from '../../ui/status.js';
import { statusOfSale } from './sale-list.js';

function RefundForm({ sale }: { sale: Sale }): ReactNode {
  const left = formatAmount(signedUsdc(sale.amount) - signedUsdc(sale.refunded_amount));

  async function submit({ purser, values, options }: Submission): Promise<string> {
    const { refund } = await purser.sales.refund(
      sale.id,
      { amount: values.text('amount'), reason: values.optional('reason') },
      options,
    );
    return refund.status === 'pending'
      ? `${inUsdc(refund.amount)} is on its way.`
      : `Refunded ${inUsdc(refund.amount)}.`;
  }

  return (
    <FormDialog title="Refund this sale?" action="Refund" isDestructive submit={submit}>
      <p>It goes back to the buyer on {NETWORK_TITLES[sale.network]}. This cannot be undone.</p>
      <AmountField name="amount" label="Amount" hint={`Up to ${inUsdc(left)}.`} initial={left} required />
      <TextField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}

export function SalePage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Sale"
      parent={{ to: '/selling', name: 'For sale' }}
      query={useApi(['sale', id], (purser) => purser.sales.get(id))}
      head={(sale) => ({
        title: inUsdc(sale.amount),
        status: <Status of={statusOfSale(sale)} />,
        summary: <Copyable text={sale.id} name="ID" />,
        actions: (
          <>
            <WorkflowLink of={sale} />
            {sale.final && sale.refunded_amount !== sale.amount && (
              <DialogButton tone="danger" opens={<RefundForm sale={sale} />}>
                Refund
              </DialogButton>
            )}
          </>
        ),
      })}
    >
      {(sale) => (
        <>
          {sale.failure && (
            <Notice tone="bad" title="The buyer was not charged">
              {sale.failure.message}
            </Notice>
          )}
          <Card title="Details">
            <Facts>
              <Fact name={inWords(sale.source)}>{sale.source_slug}</Fact>
              <Fact name="Hosting fee">
                {sale.hosting && (sale.hosting === 'create' ? 'Creation' : 'Top-up')}
              </Fact>
              <Fact name="Request">
                {sale.method && (
                  <code>
                    {sale.method} {sale.path}
                  </code>
                )}
              </Fact>
              <Fact name="Final">
                {sale.status === 'settled' && !sale.final && 'Not yet. It can be refunded once it is.'}
              </Fact>
              <Fact name="Protocol">{sale.protocol}</Fact>
              <Fact name="Network">{NETWORK_TITLES[sale.network]}</Fact>
              {sale.payment_id ? (
                <Fact name="Buyer">
                  <Link to={pathOf.payment(sale.payment_id)}>{sale.agent_id}</Link>
                </Fact>
              ) : (
                <CopyFact name="Buyer" text={sale.payer} />
              )}
              <CopyFact name="Paid to" text={sale.pay_to} />
              <CopyFact name="Transaction" text={sale.signature} />
              <TimeFact name="Created" time={sale.created_at} />
            </Facts>
          </Card>
          <Card title="Refunds">
            <Listing<Refund>
              load={(purser, page) => purser.sales.refunds(id, page)}
              columns={[
                amountColumn,
                statusColumn,
                { name: 'Reason', kind: 'text', cell: ({ failure, reason }) => failure?.message ?? reason },
                requesterColumn,
                createdColumn,
              ]}
              empty={<p className="muted">None.</p>}
            />
          </Card>
        </>
      )}
    </ObjectPage>
  );
}
