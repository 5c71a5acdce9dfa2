import { type ReactNode, useState } from 'react';
import { formatAmount } from '../../../../contracts/amount.js';
import type { Wallet, WalletWithTransfer } from '../../../sdk/types.js';
import { AmountField, Checkbox, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { useOrg } from '../../session/session.js';
import { inUsdc, micro } from '../../text/amounts.js';

function outcomeOf({ transfer }: WalletWithTransfer, done: string): string {
  const amount = inUsdc(transfer.amount);
  return transfer.status === 'pending'
    ? `${amount} is on its way. Solana has yet to confirm it.`
    : `${done} ${amount}.`;
}

export function FundWallet({ wallet }: { wallet: Wallet }): ReactNode {
  const org = useOrg().data;
  async function submit({ purser, values, options }: Submission): Promise<string> {
    return outcomeOf(
      await purser.wallets.fund(wallet.id, { amount: values.text('amount') }, options),
      'Added',
    );
  }
  return (
    <FormDialog title={`Fund ${wallet.agent_id}`} action="Fund" submit={submit}>
      <AmountField
        name="amount"
        label="Amount"
        hint={org && `From the treasury, which holds ${inUsdc(org.balance)}.`}
        required
      />
    </FormDialog>
  );
}

export function WithdrawFromWallet({ wallet }: { wallet: Wallet }): ReactNode {
  const [isOutside, setOutside] = useState(false);
  const available = formatAmount(micro(wallet.balance) - micro(wallet.reserved));
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const withdrawal = { amount: values.text('amount'), to: values.optional('to') };
    return outcomeOf(await purser.wallets.withdraw(wallet.id, withdrawal, options), 'Withdrew');
  }
  return (
    <FormDialog
      title={`Withdraw from ${wallet.agent_id}`}
      action="Withdraw"
      isDestructive={isOutside}
      submit={submit}
    >
      <AmountField name="amount" label="Amount" hint={`${inUsdc(available)} is available.`} required />
      <TextField
        name="to"
        label="To (optional)"
        placeholder="The treasury"
        hint="A Solana address."
        onChange={({ target }) => setOutside(target.value.trim() !== '')}
      />
      {isOutside && <Checkbox label="I have checked the address. This transfer cannot be undone." required />}
    </FormDialog>
  );
}
