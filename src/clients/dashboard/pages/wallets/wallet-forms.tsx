import type { ReactNode } from 'react';
import type { UpdateWalletParams, Wallet } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import type { NetworkName } from '../../../../contracts/schemas/network.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { AmountField, AreaField, type Choice, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { navigate } from '../../navigation/location.js';
import { policyChoices, usePolicies } from '../../parts/policies.js';
import { useTeamNames } from '../../parts/teams.js';
import { useHasSolana, useOrg } from '../../session/session.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { networkChoices } from '../../text/networks.js';

const DEFAULT_THRESHOLD = '5.00';
const DEFAULT_FLOAT = '5.00';

function RefillFields({ wallet }: { wallet?: Wallet }): ReactNode {
  const org = useOrg().data;
  const refill = wallet?.refill;
  const holder = wallet ?? org;
  return (
    <details open={Boolean(refill)}>
      <summary>Refill from the treasury</summary>
      <div className="form pair">
        <AmountField name="refill.below" label="Refill below" placeholder="Never" initial={refill?.below} />
        <AmountField name="refill.to" label="Refill up to" initial={refill?.to} />
        <AmountField
          name="refill.daily_limit"
          label="Most refills a day"
          hint="In a day of UTC."
          initial={refill?.daily_limit}
        />
        {holder && (
          <SelectField
            name="refill.network"
            label="Refill on"
            choices={networkChoices(holder)}
            defaultValue={refill?.network ?? org?.default_network}
          />
        )}
      </div>
    </details>
  );
}

function WalletFields({
  wallet,
  policyId = wallet?.policy_id,
}: {
  wallet?: Wallet;
  policyId?: string | null;
}): ReactNode {
  const policies = usePolicies();
  const hasSolana = useHasSolana();
  const current = policyId ?? '';
  const choices = policyChoices([...policies.values()]);
  const teams = [...new Set([...(wallet?.team ? [wallet.team] : []), ...useTeamNames()])];
  // Saving before the policies have come must not take the wallet's own away.
  if (current && !policies.has(current)) choices.push([current, current]);
  return (
    <>
      <TextField name="label" label="Label (optional)" initial={wallet?.label} />
      <SelectField
        name="policy_id"
        label="Policy"
        choices={[['', 'None: no limits'], ...choices]}
        defaultValue={current}
      />
      {teams.length > 0 && (
        <SelectField
          name="team"
          label="Team"
          choices={[['', 'None'], ...teams.map((name): Choice => [name, name])]}
          defaultValue={wallet?.team ?? ''}
        />
      )}
      <AmountField
        name="low_balance_threshold"
        label="Low-balance threshold"
        hint="Webhooks are told when the balance falls below this."
        initial={wallet?.low_balance_threshold ?? DEFAULT_THRESHOLD}
        required
      />
      {hasSolana && (
        <>
          <SelectField
            name="ledger"
            label="Ledger"
            choices={Object.entries(LEDGER_NAMES)}
            defaultValue={wallet?.ledger ?? 'compact'}
          />
          <AmountField
            name="float"
            label="Float"
            hint="The part of its balance that a compact wallet keeps ready for paid calls."
            initial={wallet?.float ?? DEFAULT_FLOAT}
            required
          />
        </>
      )}
      <AreaField
        name="metadata"
        label="Labels (optional)"
        placeholder="cost_centre=4100"
        hint="One a line. Reports can group by them."
        initial={Object.entries(wallet?.metadata ?? {})
          .map((pair) => pair.join('='))
          .join('\n')}
      />
      <RefillFields wallet={wallet} />
    </>
  );
}

function fieldsOf(values: Values): UpdateWalletParams {
  return {
    label: values.optional('label'),
    policy_id: values.optional('policy_id'),
    team: values.optional('team'),
    metadata: values.pairs('metadata', '='),
    refill: values.text('refill.below')
      ? {
          below: values.text('refill.below'),
          to: values.text('refill.to'),
          daily_limit: values.text('refill.daily_limit'),
          network: values.optional('refill.network') as NetworkName | null,
        }
      : null,
    low_balance_threshold: values.text('low_balance_threshold'),
    ...(values.optional('ledger') && {
      ledger: values.text('ledger') as Wallet['ledger'],
      float: values.text('float'),
    }),
  };
}

/** With `stays`, the page does not change to the new wallet's. */
export function CreateWallet({ policyId, stays }: { policyId?: string; stays?: boolean }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const wallet = await purser.wallets.create(
      { agent_id: values.text('agent_id'), ...fieldsOf(values) },
      options,
    );
    if (!stays) navigate(pathOf.wallet(wallet.id));
    return `Created a wallet for ${wallet.agent_id}.`;
  }
  return (
    <FormDialog title="Create a wallet" action="Create wallet" submit={submit}>
      <TextField
        name="agent_id"
        label="Agent ID"
        hint="Your name for the agent. It cannot be changed."
        required
      />
      <WalletFields policyId={policyId} />
    </FormDialog>
  );
}

export function EditWallet({ wallet }: { wallet: Wallet }): ReactNode {
  return (
    <EditDialog
      title={`Edit ${wallet.agent_id}`}
      item={wallet}
      read={(purser) => purser.wallets.get(wallet.id)}
      fieldsOf={fieldsOf}
      save={(purser, changes, options) =>
        purser.wallets.update(wallet.id, changes, options).then(() => 'Saved the wallet.')
      }
    >
      <WalletFields wallet={wallet} />
    </EditDialog>
  );
}

export function ArchiveWallet({ wallet }: { wallet: Wallet }): ReactNode {
  return (
    <FormDialog
      title={`Archive ${wallet.agent_id}?`}
      action="Archive"
      isDestructive
      submit={({ purser, options }) =>
        purser.wallets.archive(wallet.id, options).then(() => `Archived ${wallet.agent_id}.`)
      }
    >
      <p>Its keys are revoked, and lists no longer show it. Its history stays.</p>
    </FormDialog>
  );
}

export function FreezeWallet({ wallet }: { wallet: Wallet }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    await purser.wallets.freeze(
      wallet.id,
      { reason: values.optional('reason') },
      { ...options, async: true },
    );
    return `Froze ${wallet.agent_id}.`;
  }
  return (
    <FormDialog title={`Freeze ${wallet.agent_id}?`} action="Freeze" isDestructive submit={submit}>
      <p>Its payments are refused until you unfreeze it. You can still withdraw its funds.</p>
      <TextField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}

export function UnfreezeWallet({ wallet }: { wallet: Wallet }): ReactNode {
  async function submit({ purser, options }: Submission): Promise<string> {
    await purser.wallets.unfreeze(wallet.id, {}, options);
    return `Unfroze ${wallet.agent_id}.`;
  }
  return (
    <FormDialog title={`Unfreeze ${wallet.agent_id}?`} action="Unfreeze" submit={submit}>
      <p>It can spend again at once, within its policy.</p>
    </FormDialog>
  );
}
