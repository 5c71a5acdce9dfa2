import { type ReactNode, useState } from 'react';
import type { NetworkName, Wallet, WalletWithTransfer } from '../../../../../clients/typescript/src/types.js';
import { NETWORK_TITLES } from '../../../../contracts/schemas/network.js';
import { AmountField, Checkbox, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { useOrg } from '../../session/session.js';
import { inUsdc } from '../../text/amounts.js';
import { networkChoices } from '../../text/networks.js';

function outcomeOf({ transfer }: WalletWithTransfer, done: string): string {
  const amount = inUsdc(transfer.amount);
  return transfer.status === 'pending'
    ? `${amount} is on its way. ${NETWORK_TITLES[transfer.network]} has yet to confirm it.`
    : `${done} ${amount}.`;
}

function defaultNetworkOf({ address, balances }: Wallet): NetworkName {
  return balances.find((held) => held.address === address)?.network ?? 'solana';
}

function NetworkField({
  wallet,
  onChoose,
}: {
  wallet: Wallet;
  onChoose(network: NetworkName): void;
}): ReactNode {
  if (wallet.balances.length < 2) return null;
  return (
    <SelectField
      name="network"
      label="Network"
      choices={networkChoices(wallet)}
      defaultValue={defaultNetworkOf(wallet)}
      onChange={({ target }) => onChoose(target.value as NetworkName)}
    />
  );
}

export function FundWallet({ wallet }: { wallet: Wallet }): ReactNode {
  const org = useOrg().data;
  const [network, setNetwork] = useState(defaultNetworkOf(wallet));
  const treasury = org?.balances.find((held) => held.network === network);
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
        hint={treasury ? `From the treasury, which holds ${inUsdc(treasury.available)}.` : undefined}
        required
      />
      <NetworkField wallet={wallet} onChoose={setNetwork} />
    </FormDialog>
  );
}

export function WithdrawFromWallet({ wallet }: { wallet: Wallet }): ReactNode {
  const [isOutside, setOutside] = useState(false);
  const [network, setNetwork] = useState(defaultNetworkOf(wallet));
  const available = wallet.balances.find((held) => held.network === network)?.available ?? '0.00';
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
        hint={`An address on ${NETWORK_TITLES[network]}.`}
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
