import type { ReactNode } from 'react';
import type { Escrow, Payment } from '../../../../clients/typescript/src/types.js';
import { TextField } from '../forms/fields.js';
import { FormDialog, type Submission } from '../forms/form-dialog.js';
import { inUsdc } from '../text/amounts.js';
import { DialogButton } from '../ui/dialog.js';
import { SpendFacts } from './spend-facts.js';

const WORDS = {
  approve: { action: 'Approve', done: 'Approved' },
  reject: { action: 'Reject', done: 'Rejected' },
};

function DecisionForm({
  spend,
  decision,
}: {
  spend: Payment | Escrow;
  decision: keyof typeof WORDS;
}): ReactNode {
  const { action, done } = WORDS[decision];
  const isPayment = 'to' in spend;
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const resource = isPayment ? purser.payments : purser.escrows;
    const { status } = await resource[decision](spend.id, { reason: values.optional('reason') }, options);
    const note = status === 'awaiting_approval' ? ' It shows as waiting until Purser has applied that.' : '';
    return `${done} ${inUsdc(spend.amount)} for ${spend.agent_id}.${note}`;
  }
  return (
    <FormDialog
      title={`${action} this ${isPayment ? 'payment' : 'escrow'}?`}
      action={action}
      isDestructive={decision === 'reject'}
      submit={submit}
    >
      <SpendFacts spend={spend} />
      <TextField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}

export function Decisions({ spend }: { spend: Payment | Escrow }): ReactNode {
  return (
    <div className="actions">
      <DialogButton needs="approver" tone="danger" opens={<DecisionForm spend={spend} decision="reject" />}>
        Reject
      </DialogButton>
      <DialogButton needs="approver" tone="primary" opens={<DecisionForm spend={spend} decision="approve" />}>
        Approve
      </DialogButton>
    </div>
  );
}
