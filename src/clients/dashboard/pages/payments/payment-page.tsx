import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Payment } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { NETWORK_TITLES } from '../../../../contracts/schemas/network.js';
import { useApi } from '../../data/query.js';
import { AgentLink, WorkflowLink } from '../../parts/links.js';
import { ObjectPage } from '../../parts/object-page.js';
import { Payees } from '../../parts/spend-facts.js';
import { approvalText, SpendNotices } from '../../parts/spend-notices.js';
import { Timeline } from '../../parts/timeline.js';
import { inUsdc } from '../../text/amounts.js';
import { inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Status, statusOfSpend } from '../../ui/status.js';
import { Tags } from '../../ui/tags.js';
import { CancelForm } from './cancel-form.js';
import { ChainRecord } from './chain-record.js';
import { TreeCard } from './tree.js';

const MAX_REPLY_LENGTH = 64 * 1024;

function isOpen({ status }: Payment): boolean {
  return status === 'pending' || status === 'awaiting_approval';
}

function Details({ payment }: { payment: Payment }): ReactNode {
  const { parent_id, call, endpoint } = payment;
  const labels = Object.entries(payment.metadata).map(([key, value]) => `${key}=${value}`);
  return (
    <Card title="Details">
      <Facts>
        <Fact name="Agent">
          <AgentLink of={payment} />
        </Fact>
        <Payees of={payment}>
          {payment.to ? <Copyable text={payment.to} name="To" /> : 'Nobody: the seller was not asked'}
        </Payees>
        <Fact name="Endpoint">{endpoint && <code>{endpoint}</code>}</Fact>
        <Fact name="Network">{NETWORK_TITLES[payment.network]}</Fact>
        <Fact name="Kind">
          {call ? `Paid call over ${payment.protocol === 'mpp' ? 'MPP' : 'x402'}` : 'Transfer'}
        </Fact>
        <Fact name="By usage">
          {payment.ceiling && `The seller could take up to ${inUsdc(payment.ceiling)}`}
        </Fact>
        <Fact name="MCP tool">{call?.tool && <code>{call.tool}</code>}</Fact>
        <Fact name="Paid call">
          {call && inWords(call.outcome) + (call.status_code ? ` (HTTP ${call.status_code})` : '')}
        </Fact>
        <Fact name="Memo">{payment.memo}</Fact>
        <Fact name="Memo on the chain">{payment.chain_memo}</Fact>
        <Fact name="Metadata">{labels.length > 0 && <Tags of={labels} none="" />}</Fact>
        <Fact name="Approval">{approvalText(payment)}</Fact>
        <Fact name="Parent">
          {parent_id && (
            <Link to={pathOf.payment(parent_id)}>
              <code>{parent_id}</code>
            </Link>
          )}
        </Fact>
        <CopyFact name="Batch" text={payment.batch_id} />
        <CopyFact name="Session" text={payment.session_id} />
        <TimeFact name="Created" time={payment.created_at} />
        <TimeFact name="Settled" time={payment.settled_at} />
      </Facts>
    </Card>
  );
}

/** What the seller sent in place of the content. It is not shown to a key that may not read replies. */
function FailedReply({ id }: { id: string }): ReactNode {
  const reply = useApi(['reply', id], (purser) => purser.paidCalls.response(id, { async: true })).data
    ?.response;
  if (!reply?.body || reply.body_encoding !== 'utf8') return null;
  return (
    <Card title={`The seller's reply (HTTP ${reply.status})`}>
      <pre>{reply.body.slice(0, MAX_REPLY_LENGTH)}</pre>
    </Card>
  );
}

export function PaymentPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Payment"
      parent={{ to: '/payments', name: 'Payments' }}
      query={useApi(['payment', id], (purser) => purser.payments.get(id))}
      head={(payment) => ({
        title: inUsdc(payment.amount),
        status: <Status of={statusOfSpend(payment)} />,
        summary: <Copyable text={payment.id} name="ID" />,
        actions: (
          <>
            <WorkflowLink of={payment} />
            {isOpen(payment) && (
              <DialogButton tone="danger" opens={<CancelForm payment={payment} />}>
                Cancel payment
              </DialogButton>
            )}
          </>
        ),
      })}
    >
      {(payment) => (
        <>
          <SpendNotices spend={payment} />
          <div className="columns">
            <Details payment={payment} />
            <ChainRecord payment={payment} />
          </div>
          {payment.call && (payment.call.status_code ?? 0) >= 400 && <FailedReply id={id} />}
          <Timeline of={payment} />
          <TreeCard id={id} />
        </>
      )}
    </ObjectPage>
  );
}
