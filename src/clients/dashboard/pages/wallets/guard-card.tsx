import type { ReactElement, ReactNode } from 'react';
import type { Wallet } from '../../../../../clients/typescript/src/types.js';
import { AmountField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton, Outcome } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts } from '../../ui/facts.js';

function ProposeGuard({ wallet }: { wallet: Wallet }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<ReactElement> {
    const terms = { guardian: values.text('guardian'), daily_cap: values.text('daily_cap') };
    const address = wallet.balances.find(({ network }) => network === 'solana')?.address;
    const { transaction } = await purser.wallets.guard(wallet.id, terms, options);
    return (
      <Outcome title="The guardian must sign">
        <p>Nothing binds until then. With its key file, run:</p>
        <Copyable
          name="the command"
          text={`purser guard set --wallet ${address} --daily-cap ${terms.daily_cap} --keypair guardian.json`}
        />
        <p>Or have a multisig or a hardware wallet sign and send this transaction, in base64:</p>
        <Copyable name="the transaction" text={transaction} />
      </Outcome>
    );
  }

  return (
    <FormDialog title={`Guard ${wallet.agent_id}`} action="Propose" submit={submit}>
      <TextField
        name="guardian"
        label="Guardian"
        hint="A Solana address whose key Purser does not have."
        initial={wallet.guard?.guardian}
        required
      />
      <AmountField
        name="daily_cap"
        label="Daily cap"
        hint="The most that Purser's key can move out in 24 hours, whoever holds it."
        initial={wallet.guard?.daily_cap}
        required
      />
    </FormDialog>
  );
}

export function GuardCard({ wallet }: { wallet: Wallet }): ReactNode {
  const { guard } = wallet;
  return (
    <Card
      title="Guard"
      aside={
        <DialogButton opens={<ProposeGuard wallet={wallet} />}>
          {guard ? 'Change the cap' : 'Set a guardian'}
        </DialogButton>
      }
    >
      {guard ? (
        <Facts>
          <CopyFact name="Guardian" text={guard.guardian} />
          <Fact name="Daily cap">
            <Amount of={guard.daily_cap} />
          </Fact>
          <Fact name="Left of the cap">
            <Amount of={guard.remaining} />
          </Fact>
          <Fact name="Frozen">{guard.frozen && 'By the guardian, who alone can undo it'}</Fact>
        </Facts>
      ) : (
        <p className="muted">
          None. A guardian caps what a stolen key can take on Solana, and can freeze or recover the wallet.
        </p>
      )}
    </Card>
  );
}
