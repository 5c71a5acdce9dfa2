import type { ReactElement, ReactNode } from 'react';
import { ApiError } from '../../../../clients/typescript/src/errors.js';
import type { Escrow, Payment } from '../../../../clients/typescript/src/types.js';
import { TextField } from '../forms/fields.js';
import { FormDialog, type Submission } from '../forms/form-dialog.js';
import { inUsdc } from '../text/amounts.js';
import { messageOf } from '../text/errors.js';
import { DialogButton, Outcome } from '../ui/dialog.js';
import { Notice } from '../ui/notice.js';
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
  async function decide({ purser, values, options }: Submission): Promise<string> {
    const resource = isPayment ? purser.payments : purser.escrows;
    const { status } = await resource[decision](spend.id, { reason: values.optional('reason') }, options);
    const note = status === 'awaiting_approval' ? ' It shows as waiting until Purser has applied that.' : '';
    return `${done} ${inUsdc(spend.amount)} for ${spend.agent_id}.${note}`;
  }
  /** A spend that has ended is no fault of the form, and cannot be decided again. */
  function submit(submission: Submission): Promise<string | ReactElement> {
    return decide(submission).catch((error) => {
      const hasEnded =
        error instanceof ApiError &&
        (error.payment ?? error.escrow ?? error.code === 'not_awaiting_approval');
      if (!hasEnded) throw error;
      const title =
        error.code === 'not_awaiting_approval' ? 'It no longer waits' : 'Approved, and then refused';
      return (
        <Outcome title={title}>
          <Notice tone="bad">{messageOf(error)}</Notice>
        </Outcome>
      );
    });
  }

  return (
    <FormDialog
      title={`${action} ${isPayment ? 'a payment' : 'an escrow'} of ${inUsdc(spend.amount)}?`}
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
