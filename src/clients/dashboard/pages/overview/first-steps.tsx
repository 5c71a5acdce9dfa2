import type { ReactNode } from 'react';
import { useRef, useState } from 'react';
import { Link } from 'wouter';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import { signedUsdc } from '../../../../contracts/amount.js';
import { pathOf } from '../../../../contracts/pages.js';
import type { Payment } from '../../../../contracts/schemas/payment.js';
import type { Policy } from '../../../../contracts/schemas/policy.js';
import type { Wallet } from '../../../../contracts/schemas/wallet.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import { API_URL } from '../../navigation/root.js';
import { useMay } from '../../session/role.js';
import { inUsdc } from '../../text/amounts.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { Status, statusOfSpend } from '../../ui/status.js';
import { payeeOf } from '../payments/payment-columns.js';
import { CreatePolicy } from '../policies/policy-form.js';
import { FundWallet } from '../wallets/transfer-forms.js';
import { CreateWallet } from '../wallets/wallet-forms.js';

interface Progress {
  policy: Policy | undefined;
  wallet: Wallet | undefined;
  payment: Payment | undefined;
}

async function readProgress(purser: Purser): Promise<Progress> {
  const newest = { limit: 1 };
  const [policies, wallets, payments] = await Promise.all([
    purser.policies.list(newest),
    purser.wallets.list(newest),
    purser.payments.list(newest),
  ]);
  return { policy: policies.data[0], wallet: wallets.data[0], payment: payments.data[0] };
}

function Step({
  title,
  isDone,
  children,
}: {
  title: string;
  isDone: unknown;
  children?: ReactNode;
}): ReactNode {
  return (
    <li>
      <div className="line wraps">
        <span className={`badge ${isDone ? 'good' : 'plain'}`}>{isDone ? 'Done' : 'To do'}</span>
        <span className="entry grows">{title}</span>
        {children}
      </div>
    </li>
  );
}

function Steps({ policy, wallet, payment }: Progress): ReactNode {
  const [key, setKey] = useState<string>();
  const isFunded = wallet && signedUsdc(wallet.total_balance) > 0n;

  async function createKey(purser: Purser): Promise<void> {
    setKey(
      (await purser.keys.create({ role: 'agent', agent_id: wallet?.agent_id, name: wallet?.agent_id })).key,
    );
  }

  return (
    <ol className="rows">
      <Step title="Set what an agent may spend" isDone={policy}>
        {!policy && (
          <DialogButton tone="primary" opens={<CreatePolicy stays />}>
            Create policy
          </DialogButton>
        )}
      </Step>
      <Step title="Give the agent a wallet" isDone={wallet}>
        {policy && !wallet && (
          <DialogButton tone="primary" opens={<CreateWallet policyId={policy.id} stays />}>
            Create wallet
          </DialogButton>
        )}
      </Step>
      <Step title="Fund it from the treasury" isDone={isFunded}>
        {wallet && !isFunded && (
          <DialogButton tone="primary" opens={<FundWallet wallet={wallet} />}>
            Fund
          </DialogButton>
        )}
      </Step>
      <Step title="Give the agent a key" isDone={key ?? payment}>
        {wallet && !key && !payment && (
          <ActionButton tone="primary" act={createKey} done="Created the key.">
            Create key
          </ActionButton>
        )}
      </Step>
      <Step title="Make its first call" isDone={payment}>
        {payment && (
          <>
            <Status of={statusOfSpend(payment)} />
            <Link to={pathOf.payment(payment.id)}>
              {inUsdc(payment.amount)} to {payeeOf(payment)}
            </Link>
          </>
        )}
      </Step>
      {key && (
        <li className="secret">
          <Copyable
            name="the command"
            text={`curl -H "Purser-Key: ${key}" ${API_URL}/proxy/https/api.example.com/search`}
          />
          <p className="hint">
            Put a seller's host and path in place of the example. The key is shown only now. The call shows
            here as it arrives.
          </p>
        </li>
      )}
    </ol>
  );
}

function Guide({ hasWallets }: { hasWallets: boolean }): ReactNode {
  const progress = useApi(['first-steps'], readProgress).data;
  // Once it is shown it stays, so that the first call is seen to arrive.
  const isShown = useRef(false);
  isShown.current ||= progress !== undefined && (!hasWallets || !progress.payment);
  return (
    isShown.current &&
    progress && (
      <Card title="Get started">
        <Steps {...progress} />
      </Card>
    )
  );
}

/** For an admin, until there is a payment. */
export function FirstSteps(props: { hasWallets: boolean }): ReactNode {
  return useMay('admin') && <Guide {...props} />;
}
