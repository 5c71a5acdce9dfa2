import type { ReactNode } from 'react';
import type { Payment } from '../../../../../clients/typescript/src/types.js';
import { TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { SpendFacts } from '../../parts/spend-facts.js';
import { inUsdc } from '../../text/amounts.js';

export function CancelForm({ payment }: { payment: Payment }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    await purser.payments.cancel(payment.id, { reason: values.optional('reason') }, options);
    return `Cancelled ${inUsdc(payment.amount)} for ${payment.agent_id}.`;
  }
  return (
    <FormDialog
      title="Cancel this payment?"
      action="Cancel payment"
      dismissal="Keep it"
      isDestructive
      submit={submit}
    >
      <p>The payments that wait for it end too. One that is already signed cannot be cancelled.</p>
      <SpendFacts spend={payment} />
      <TextField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}
