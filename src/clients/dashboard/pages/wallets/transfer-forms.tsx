import { type ReactNode, useState } from 'react';
import { formatAmount } from '../../../../contracts/amount.js';
import type { NetworkName, Wallet, WalletWithTransfer } from '../../../sdk/types.js';
import { AmountField, Checkbox, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { useOrg } from '../../session/session.js';
import { inUsdc, micro } from '../../text/amounts.js';
import { NETWORK_NAMES } from '../../text/networks.js';

function outcomeOf({ transfer }: WalletWithTransfer, done: string): string {
  const amount = inUsdc(transfer.amount);
  return transfer.status === 'pending'
    ? `${amount} is on its way. ${NETWORK_NAMES[transfer.network]} has yet to confirm it.`
    : `${done} ${amount}.`;
}

function NetworkField({
  wallet,
  onChoose,
}: {
  wallet: Wallet;
  onChoose(network: NetworkName): void;
}): ReactNode {
  if (!wallet.base) return null;
  return (
    <SelectField
      name="network"
      label="Network"
      choices={Object.entries(NETWORK_NAMES)}
      onChange={({ target }) => onChoose(target.value as NetworkName)}
    />
  );
}

export function FundWallet({ wallet }: { wallet: Wallet }): ReactNode {
  const org = useOrg().data;
  const [network, setNetwork] = useState<NetworkName>('solana');
  const treasury = network === 'base' ? org?.base : org;
  async function submit({ purser, values, options }: Submission): Promise<string> {
    return outcomeOf(
      await purser.wallets.fund(wallet.id, { amount: values.text('amount'), network }, options),
      'Added',
    );
  }
  return (
    <FormDialog title={`Fund ${wallet.agent_id}`} action="Fund" submit={submit}>
      <AmountField
        name="amount"
        label="Amount"
        hint={treasury ? `From the treasury, which holds ${inUsdc(treasury.balance)}.` : undefined}
        required
      />
      <NetworkField wallet={wallet} onChoose={setNetwork} />
    </FormDialog>
  );
}

export function WithdrawFromWallet({ wallet }: { wallet: Wallet }): ReactNode {
  const [isOutside, setOutside] = useState(false);
  const [network, setNetwork] = useState<NetworkName>('solana');
  const { balance, reserved } = (network === 'base' && wallet.base) || wallet;
  const available = formatAmount(micro(balance) - micro(reserved));
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const withdrawal = {
      amount: values.text('amount'),
      to: values.optional('to'),
      network,
      chain_memo: values.optional('chain_memo'),
    };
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
      <NetworkField wallet={wallet} onChoose={setNetwork} />
      <TextField
        name="to"
        label="To (optional)"
        placeholder="The treasury"
        hint={`An address on ${NETWORK_NAMES[network]}.`}
        onChange={({ target }) => setOutside(target.value.trim() !== '')}
      />
      {isOutside && network === 'solana' && (
        <TextField
          name="chain_memo"
          label="Memo (optional)"
          hint="Public. An exchange may need its deposit tag here."
        />
      )}
      {isOutside && <Checkbox label="I have checked the address. This transfer cannot be undone." required />}
    </FormDialog>
  );
}
