import type { ReactNode } from 'react';
import type { Policy, PolicyParams } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { DurationField } from '../../forms/duration-field.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { AmountField, AreaField, Checkbox, TextField, TimeField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { navigate } from '../../navigation/location.js';

const DEFAULTS = {
  high_value_threshold: '10.00',
  approval_timeout_seconds: 86_400,
  approve_by_signal: true,
  budget_thresholds: [50, 75, 90],
};
const DEFAULT_RATE_WINDOW_SECONDS = 60;

const DEFAULT_FAILURE_WINDOW_SECONDS = 3600;

function rateOf(values: Values, name: string): Policy['rate_limit'] {
  const calls = values.optionalNumber(`${name}.calls`);
  return calls === null ? null : { calls, window_seconds: values.seconds(`${name}.window_seconds`) };
}

function fieldsOf(values: Values): PolicyParams {
  const allowed = values.list('allowed_domains');
  return {
    name: values.optional('name'),
    per_payment_limit: values.optional('per_payment_limit'),
    daily_budget: values.optional('daily_budget'),
    monthly_budget: values.optional('monthly_budget'),
    allowed_payees: values.text('allowed_payees') ? values.list('allowed_payees') : null,
    require_second_key: values.isChecked('require_second_key'),
    approve_by_signal: values.isChecked('approve_by_signal'),
    calls_only: values.isChecked('calls_only'),
    sign_in: values.isChecked('sign_in'),
    rate_limit: rateOf(values, 'rate_limit'),
    max_undelivered: rateOf(values, 'max_undelivered'),
    // Text that holds only separators goes as an empty list, which the API refuses.
    allowed_domains: values.text('allowed_domains') ? allowed : null,
    blocked_domains: values.list('blocked_domains'),
    approval_threshold: values.optional('approval_threshold'),
    approval_timeout_seconds: values.seconds('approval_timeout_seconds'),
    high_value_threshold: values.text('high_value_threshold'),
    budget_thresholds: values.percentages('budget_thresholds'),
    expires_at: values.time('expires_at'),
  };
}

function PolicyFields({ policy }: { policy?: Policy }): ReactNode {
  const given: Partial<Policy> & typeof DEFAULTS = policy ?? DEFAULTS;
  return (
    <>
      <TextField name="name" label="Name" initial={given.name} required={given.name !== null} />
      <div className="pair">
        <AmountField
          name="per_payment_limit"
          label="Per-payment limit"
          placeholder="No limit"
          initial={given.per_payment_limit}
        />
        <AmountField
          name="daily_budget"
          label="Daily budget"
          placeholder="No limit"
          initial={given.daily_budget}
        />
        <AmountField
          name="monthly_budget"
          label="Monthly budget"
          placeholder="No limit"
          hint="By the calendar, in UTC."
          initial={given.monthly_budget}
        />
        <AreaField
          name="allowed_payees"
          label="Allowed payees"
          placeholder="Every address"
          initial={given.allowed_payees?.join('\n')}
        />
        <TextField
          name="rate_limit.calls"
          label="Rate limit (payments)"
          placeholder="No limit"
          inputMode="numeric"
          initial={given.rate_limit?.calls}
        />
        <DurationField
          name="rate_limit.window_seconds"
          label="Rate window"
          seconds={given.rate_limit?.window_seconds ?? DEFAULT_RATE_WINDOW_SECONDS}
        />
        <TextField
          name="max_undelivered.calls"
          label="Calls paid for nothing"
          placeholder="No limit"
          hint="After this many, a host is blocked."
          inputMode="numeric"
          initial={given.max_undelivered?.calls}
        />
        <DurationField
          name="max_undelivered.window_seconds"
          label="Counted over"
          seconds={given.max_undelivered?.window_seconds ?? DEFAULT_FAILURE_WINDOW_SECONDS}
        />
        <AreaField
          name="allowed_domains"
          label="Allowed domains"
          placeholder="Every domain"
          hint="One a line. *.example.com is its subdomains."
          initial={given.allowed_domains?.join('\n')}
        />
        <AreaField
          name="blocked_domains"
          label="Blocked domains"
          placeholder="None"
          initial={given.blocked_domains?.join('\n')}
        />
        <AmountField
          name="approval_threshold"
          label="Approval threshold"
          placeholder="Never ask"
          hint="This much or more waits for you."
          initial={given.approval_threshold}
        />
        <DurationField
          name="approval_timeout_seconds"
          label="Approval timeout"
          hint="After this it is refused."
          seconds={given.approval_timeout_seconds}
        />
        <AmountField
          name="high_value_threshold"
          label="High-value threshold"
          hint="From this amount the program on Solana checks the policy too."
          initial={given.high_value_threshold}
          required
        />
        <TextField
          name="budget_thresholds"
          label="Budget alerts (%)"
          placeholder="None"
          hint="Webhooks are told at each."
          initial={given.budget_thresholds.join(', ')}
        />
      </div>
      <Checkbox
        name="calls_only"
        label="Pay only for calls that Purser itself makes"
        defaultChecked={given.calls_only}
      />
      <Checkbox
        name="sign_in"
        label="Sign in where a seller offers it, and pay only if that is not enough"
        defaultChecked={given.sign_in}
      />
      <Checkbox
        name="require_second_key"
        label="The key or person that asks for a spend cannot approve it"
        defaultChecked={given.require_second_key}
      />
      <Checkbox
        name="approve_by_signal"
        label="A signal sent straight to Temporal can approve"
        defaultChecked={given.approve_by_signal}
      />
      <TimeField
        name="expires_at"
        label="Expires (optional)"
        hint="Its wallets are frozen then."
        initial={given.expires_at}
      />
    </>
  );
}

/** With `stays`, the page does not change to the new policy's. */
export function CreatePolicy({ stays }: { stays?: boolean }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const { id } = await purser.policies.create(fieldsOf(values), options);
    if (!stays) navigate(pathOf.policy(id));
    return 'Saved the policy.';
  }
  return (
    <FormDialog title="Create a policy" action="Create policy" submit={submit}>
      <PolicyFields />
    </FormDialog>
  );
}

export function EditPolicy({ policy }: { policy: Policy }): ReactNode {
  return (
    <EditDialog
      title="Edit the policy"
      item={policy}
      read={(purser) => purser.policies.get(policy.id)}
      fieldsOf={fieldsOf}
      save={(purser, changes, options) =>
        purser.policies.update(policy.id, changes, options).then(() => 'Saved the policy.')
      }
    >
      <PolicyFields policy={policy} />
    </EditDialog>
  );
}
