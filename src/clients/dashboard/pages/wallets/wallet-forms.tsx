import type { ReactNode } from 'react';
import type { UpdateWalletParams, Wallet } from '../../../../../clients/typescript/src/types.js';
import { AmountField, type Choice, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { navigate } from '../../navigation/location.js';
import { pathOf } from '../../navigation/paths.js';
import { policyName, usePolicies } from '../../parts/policies.js';
import { useHasSolana } from '../../session/session.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';

const DEFAULT_THRESHOLD = '5.00';
const DEFAULT_FLOAT = '5.00';

function WalletFields({ wallet }: { wallet?: Wallet }): ReactNode {
  const policies = usePolicies();
  const hasSolana = useHasSolana();
  const current = wallet?.policy_id ?? '';
  const choices: Choice[] = [...policies.values()].map((policy) => [policy.id, policyName(policy)]);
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
      <AmountField
        name="low_balance_threshold"
        label="Low-balance threshold"
        hint="wallet.low_balance is sent when the balance falls below this."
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
    </>
  );
}

function fieldsOf(values: Values): UpdateWalletParams {
  return {
    label: values.optional('label'),
    policy_id: values.optional('policy_id'),
    low_balance_threshold: values.text('low_balance_threshold'),
    ...(values.optional('ledger') && {
      ledger: values.text('ledger') as Wallet['ledger'],
      float: values.text('float'),
    }),
  };
}

export function CreateWallet(): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const wallet = await purser.wallets.create(
      { agent_id: values.text('agent_id'), ...fieldsOf(values) },
      options,
    );
    navigate(pathOf.wallet(wallet.id));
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
      <WalletFields />
    </FormDialog>
  );
}

export function EditWallet({ wallet }: { wallet: Wallet }): ReactNode {
  async function submit({ purser, values }: Submission): Promise<string> {
    const { policy_id, ...fields } = fieldsOf(values);
    // The API refuses an expired policy, also the one that the wallet has.
    await purser.wallets.update(
      wallet.id,
      policy_id === wallet.policy_id ? fields : { ...fields, policy_id },
    );
    return 'Saved the wallet.';
  }
  return (
    <FormDialog title={`Edit ${wallet.agent_id}`} action="Save" submit={submit}>
      <WalletFields wallet={wallet} />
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
