import type { ReactNode } from 'react';
import type { Org, UpdateOrgParams, WebhookFormatName } from '../../../../../clients/typescript/src/types.js';
import type { NetworkName } from '../../../../contracts/schemas/network.js';
import { NETWORK_TITLES } from '../../../../contracts/schemas/network.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { AmountField, AreaField, Checkbox, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { BudgetFields, budgetsOf } from '../../parts/budgets.js';
import { useHasSolana } from '../../session/session.js';
import { inUsdc } from '../../text/amounts.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { networkChoices } from '../../text/networks.js';

export function EditOrg({ org }: { org: Org }): ReactNode {
  const hasSolana = useHasSolana();
  function fieldsOf(values: Values): UpdateOrgParams {
    return {
      name: values.text('name'),
      ...budgetsOf(values),
      blocked_domains: values.list('blocked_domains'),
      default_webhook_format: values.text('default_webhook_format') as WebhookFormatName,
      default_ledger: (values.optional('default_ledger') ?? org.default_ledger) as Org['default_ledger'],
    };
  }

  return (
    <EditDialog
      title="Edit the organisation"
      item={org}
      read={(purser) => purser.org.get()}
      fieldsOf={fieldsOf}
      save={(purser, changes, options) =>
        purser.org.update(changes, options).then(() => 'Saved the organisation.')
      }
    >
      <TextField name="name" label="Name" initial={org.name} required />
      <BudgetFields of={org} />
      <AreaField
        name="blocked_domains"
        label="Blocked domains"
        placeholder="None"
        hint="For every wallet, whatever its policy. One a line."
        initial={org.blocked_domains.join('\n')}
      />
      <SelectField
        name="default_webhook_format"
        label="Default webhook format"
        hint="For a new webhook whose events fit more than one format."
        choices={Object.entries(FORMAT_NAMES)}
        defaultValue={org.default_webhook_format}
      />
      {hasSolana && (
        <SelectField
          name="default_ledger"
          label="Default ledger"
          hint="For a wallet that the API creates without naming one."
          choices={Object.entries(LEDGER_NAMES)}
          defaultValue={org.default_ledger}
        />
      )}
    </EditDialog>
  );
}

export function FreezeOrg({ org: { frozen } }: { org: Org }): ReactNode {
  const action = frozen ? 'Unfreeze' : 'Freeze';

  async function submit({ purser, values, options }: Submission): Promise<string> {
    const body = { reason: values.optional('reason') };
    // A freeze is in force once it is stored.
    await (frozen
      ? purser.org.unfreeze(body, options)
      : purser.org.freeze(body, { ...options, async: true }));
    return frozen ? 'The wallets can spend again.' : 'Froze every wallet.';
  }

  return (
    <FormDialog title={`${action} every wallet?`} action={action} isDestructive={!frozen} submit={submit}>
      <p>
        {frozen
          ? 'Wallets that were frozen before stay frozen.'
          : 'Every payment is refused until you unfreeze them.'}
      </p>
      <TextField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}

export function WithdrawFromTreasury({ org }: { org: Org }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const terms = {
      amount: values.text('amount'),
      to: values.text('to'),
      network: values.optional('network') as NetworkName | null,
      chain_memo: values.optional('chain_memo'),
    };
    const { amount, status } = await purser.org.withdraw(terms, options);
    return status === 'pending' ? `${inUsdc(amount)} is on its way.` : `Withdrew ${inUsdc(amount)}.`;
  }

  const hasSolana = useHasSolana();
  const held = org.balances.map(
    ({ network, available }) => `${inUsdc(available)} on ${NETWORK_TITLES[network]}`,
  );
  return (
    <FormDialog title="Withdraw from the treasury" action="Withdraw" isDestructive submit={submit}>
      <AmountField name="amount" label="Amount" hint={`It holds ${held.join(', and ')}.`} required />
      <TextField
        name="to"
        label="To"
        hint={`An address on ${org.balances.map(({ network }) => NETWORK_TITLES[network]).join(' or ')}.`}
        required
      />
      {org.balances.some(({ network }) => network === 'tempo') && (
        <SelectField
          name="network"
          label="Network"
          choices={[['', 'Choose one'], ...networkChoices(org)]}
          required
        />
      )}
      {hasSolana && (
        <TextField
          name="chain_memo"
          label="Memo (optional)"
          hint="Public, and only on Solana. An exchange may need its deposit tag here."
        />
      )}
      <Checkbox label="I have checked the address. This transfer cannot be undone." required />
    </FormDialog>
  );
}
