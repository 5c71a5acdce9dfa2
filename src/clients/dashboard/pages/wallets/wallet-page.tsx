import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Wallet } from '../../../../../clients/typescript/src/types.js';
import { formatAmount } from '../../../../contracts/amount.js';
import { useApi } from '../../data/query.js';
import { pathOf } from '../../navigation/paths.js';
import { ActorFact } from '../../parts/actor.js';
import { ObjectPage } from '../../parts/object-page.js';
import { grouped, inUsdc, micro } from '../../text/amounts.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { NETWORK_NAMES } from '../../text/networks.js';
import { Amount, Limit } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Figure } from '../../ui/figure.js';
import { reservedOfBudget, WalletMeter } from '../../ui/meter.js';
import { Time } from '../../ui/time.js';
import { GuardCard } from './guard-card.js';
import { FundWallet, WithdrawFromWallet } from './transfer-forms.js';
import { EditWallet, FreezeWallet, UnfreezeWallet } from './wallet-forms.js';
import { WalletHistory } from './wallet-history.js';
import { WalletStatus } from './wallet-status.js';

function Actions({ wallet }: { wallet: Wallet }): ReactNode {
  const isFrozen = wallet.status === 'frozen';
  return (
    <>
      <Link className="button" to={`/statements?${new URLSearchParams({ agent: wallet.agent_id })}`}>
        Statement
      </Link>
      <DialogButton opens={<EditWallet wallet={wallet} />}>Edit</DialogButton>
      <DialogButton
        needs={isFrozen ? 'admin' : 'approver'}
        opens={isFrozen ? <UnfreezeWallet wallet={wallet} /> : <FreezeWallet wallet={wallet} />}
      >
        {isFrozen ? 'Unfreeze' : 'Freeze'}
      </DialogButton>
      <DialogButton opens={<WithdrawFromWallet wallet={wallet} />}>Withdraw</DialogButton>
      <DialogButton tone="primary" opens={<FundWallet wallet={wallet} />}>
        Fund
      </DialogButton>
    </>
  );
}

function Details({ wallet }: { wallet: Wallet }): ReactNode {
  const { policy_id, daily_spend, daily_window_resets_at: resetsAt } = wallet;
  const policy = useApi(['policy', policy_id], async (purser) =>
    policy_id === null ? null : purser.policies.get(policy_id),
  ).data;
  const budget = policy?.daily_budget;
  return (
    <>
      <div className="figures">
        <Figure name="Balance" note={`${inUsdc(wallet.reserved)} reserved`}>
          <Amount of={wallet.balance} />
        </Figure>
        {wallet.balances
          .filter(({ address }) => address !== wallet.address)
          .map(({ network, available, reserved }) => (
            <Figure
              key={network}
              name={`On ${NETWORK_NAMES[network]}`}
              note={`${inUsdc(reserved)} reserved there`}
            >
              <Amount of={formatAmount(micro(available) + micro(reserved))} />
            </Figure>
          ))}
        <Figure
          name="Daily spend"
          note={
            resetsAt ? (
              <>
                Resets <Time of={resetsAt} />
              </>
            ) : (
              'The next payment starts a day'
            )
          }
        >
          <Amount of={daily_spend} />
        </Figure>
        <Figure
          name="Daily budget"
          note={
            budget && (
              <>
                <WalletMeter wallet={wallet} budget={budget} />
                {grouped(reservedOfBudget(wallet, budget))} reserved,{' '}
                {grouped(wallet.daily_remaining ?? budget)} left
              </>
            )
          }
        >
          {policy === undefined ? '–' : <Limit of={budget ?? null} />}
        </Figure>
      </div>
      <Card title="Details">
        <Facts>
          <Fact name="Policy">
            {policy_id ? (
              <Link to={pathOf.policy(policy_id)}>{policy?.name || policy_id}</Link>
            ) : (
              'None: no limits'
            )}
          </Fact>
          <ActorFact name="Frozen by" actor={wallet.frozen_by} />
          <Fact name="Low-balance threshold">
            <Amount of={wallet.low_balance_threshold} />
          </Fact>
          {isOnSolana(wallet) && (
            <>
              <Fact name="Ledger">{LEDGER_NAMES[wallet.ledger]}</Fact>
              <Fact name="Float">{wallet.ledger === 'compact' && <Amount of={wallet.float} />}</Fact>
              <CopyFact name="Ledger account" text={wallet.ledger_address} />
            </>
          )}
          <CopyFact name="Address" text={wallet.address} />
          {wallet.token_account !== wallet.address && (
            <CopyFact name="Token account" text={wallet.token_account} />
          )}
          {wallet.balances
            .filter(({ address }) => address !== wallet.address)
            .map(({ network, address }) => (
              <CopyFact key={network} name={`Address on ${NETWORK_NAMES[network]}`} text={address} />
            ))}
          <CopyFact name="ID" text={wallet.id} />
          <TimeFact name="Created" time={wallet.created_at} />
        </Facts>
      </Card>
      {isOnSolana(wallet) && <GuardCard wallet={wallet} />}
      <WalletHistory wallet={wallet} />
    </>
  );
}

export function WalletPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Wallet"
      parent={{ to: '/wallets', name: 'Wallets' }}
      query={useApi(['wallet', id], (purser) => purser.wallets.get(id))}
      head={(wallet) => ({
        title: wallet.agent_id,
        status: <WalletStatus wallet={wallet} />,
        summary: wallet.label,
        actions: <Actions wallet={wallet} />,
      })}
    >
      {(wallet) => <Details wallet={wallet} />}
    </ObjectPage>
  );
}

function isOnSolana({ balances }: Wallet): boolean {
  return balances.some(({ network }) => network === 'solana');
}
