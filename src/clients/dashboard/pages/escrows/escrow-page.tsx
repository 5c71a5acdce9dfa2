import type { ReactNode } from 'react';
import type { Escrow, Evidence } from '../../../../../clients/typescript/src/types.js';
import { useApi } from '../../data/query.js';
import { ActorFact } from '../../parts/actor.js';
import { AgentLink, WorkflowLink } from '../../parts/links.js';
import { ObjectPage } from '../../parts/object-page.js';
import { approvalText, SpendNotices } from '../../parts/spend-notices.js';
import { Timeline } from '../../parts/timeline.js';
import { inUsdc } from '../../text/amounts.js';
import { duration } from '../../text/times.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Status } from '../../ui/status.js';
import { ReceiverLink } from './escrow-columns.js';
import { AddEvidence, ConcedeEscrow, DisputeEscrow, ReleaseEscrow, ResolveEscrow } from './escrow-forms.js';

function Actions({ escrow }: { escrow: Escrow }): ReactNode {
  return (
    <>
      <WorkflowLink of={escrow} />
      {escrow.status === 'disputed' && (
        <DialogButton opens={<AddEvidence escrow={escrow} />}>Add evidence</DialogButton>
      )}
      {['locked', 'disputed'].includes(escrow.status) && (
        <DialogButton opens={<ConcedeEscrow escrow={escrow} />}>Concede</DialogButton>
      )}
      {escrow.status === 'locked' && (
        <>
          <DialogButton tone="danger" opens={<DisputeEscrow escrow={escrow} />}>
            Dispute
          </DialogButton>
          <DialogButton tone="primary" opens={<ReleaseEscrow escrow={escrow} />}>
            Release
          </DialogButton>
        </>
      )}
      {escrow.status === 'disputed' && (
        <DialogButton needs="approver" tone="primary" opens={<ResolveEscrow escrow={escrow} />}>
          Resolve
        </DialogButton>
      )}
    </>
  );
}

function Details({ escrow }: { escrow: Escrow }): ReactNode {
  return (
    <div className="columns">
      <Card title="Details">
        <Facts>
          <Fact name="From">
            <AgentLink of={escrow} />
          </Fact>
          <Fact name="To">
            <ReceiverLink escrow={escrow} />
          </Fact>
          <Fact name="Description">{escrow.description}</Fact>
          <Fact name="Reason for dispute">{escrow.dispute_reason}</Fact>
          <ActorFact name="Disputed by" actor={escrow.disputed_by} />
          <ActorFact name="Resolved by" actor={escrow.resolved_by} />
          <Fact name="Conceded by">{escrow.conceded_by && `The ${escrow.conceded_by}`}</Fact>
          <Fact name="Reason for the outcome">{escrow.resolution_reason}</Fact>
          <Fact name="Released">{escrow.released_amount && inUsdc(escrow.released_amount)}</Fact>
          <Fact name="Refunded">{escrow.refunded_amount && inUsdc(escrow.refunded_amount)}</Fact>
          <Fact name="Metadata">
            {Object.entries(escrow.metadata)
              .map((pair) => pair.join(': '))
              .join(', ')}
          </Fact>
          <Fact name="Approval">{approvalText(escrow)}</Fact>
          <Fact name="Timeout">{duration(escrow.timeout_seconds)}</Fact>
          <TimeFact
            name="Deadline"
            time={['locked', 'disputed'].includes(escrow.status) ? escrow.deadline : null}
          />
          <CopyFact name="Proof hash" text={escrow.proof_hash} />
          <TimeFact name="Created" time={escrow.created_at} />
        </Facts>
      </Card>
      <Card title="Chain record">
        {escrow.signature || escrow.record_address ? (
          <Facts>
            <CopyFact name="Account" text={escrow.record_address ?? escrow.address} />
            <CopyFact name="Last transaction" text={escrow.signature} />
            <Fact name="Sequence">{escrow.sequence}</Fact>
          </Facts>
        ) : (
          <Empty icon="escrow" title="Not on the chain" />
        )}
      </Card>
    </div>
  );
}

function EvidenceCard({ escrow, item }: { escrow: Escrow; item: Evidence }): ReactNode {
  const agent = item.party && (item.party === 'sender' ? escrow.agent_id : escrow.to_agent_id);
  return (
    <Card title={agent ? `Evidence for ${agent}, the ${item.party}` : 'Evidence'}>
      <Facts>
        <Fact name="Statement">{item.text}</Fact>
        <CopyFact name="Link" text={item.url} />
        <CopyFact name="SHA-256" text={item.sha256} />
        <ActorFact name="Added by" actor={item.added_by} />
      </Facts>
    </Card>
  );
}

export function EscrowPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Escrow"
      parent={{ to: '/escrows', name: 'Escrows' }}
      query={useApi(['escrow', id], (purser) => purser.escrows.get(id))}
      head={(escrow) => ({
        title: inUsdc(escrow.amount),
        status: <Status of={escrow.status} />,
        summary: <Copyable text={escrow.id} name="ID" />,
        actions: <Actions escrow={escrow} />,
      })}
    >
      {(escrow) => (
        <>
          <SpendNotices spend={escrow} />
          <Details escrow={escrow} />
          {[...escrow.evidence.entries()].map(([place, item]) => (
            <EvidenceCard key={place} escrow={escrow} item={item} />
          ))}
          <Timeline of={escrow} />
        </>
      )}
    </ObjectPage>
  );
}
