import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { signedUsdc } from '../../../../contracts/amount.js';
import { pathOf } from '../../../../contracts/pages.js';
import { NETWORK_TITLES } from '../../../../contracts/schemas/network.js';
import type { Policy } from '../../../../contracts/schemas/policy.js';
import type { Wallet } from '../../../../contracts/schemas/wallet.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import { actorName } from '../../parts/actor.js';
import { AddressFacts, Balances } from '../../parts/balances.js';
import { SpendFigure } from '../../parts/budgets.js';
import { ObjectPage } from '../../parts/object-page.js';
import { policyName } from '../../parts/policies.js';
import { TeamLink } from '../../parts/teams.js';
import { useOrg } from '../../session/session.js';
import { grouped, inUsdc } from '../../text/amounts.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { fullTime } from '../../text/times.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Figure } from '../../ui/figure.js';
import { Notice } from '../../ui/notice.js';
import { Tags } from '../../ui/tags.js';
import { Time } from '../../ui/time.js';
import { GuardCard } from './guard-card.js';
import { FundWallet, WithdrawFromWallet } from './transfer-forms.js';
import { ArchiveWallet, EditWallet, FreezeWallet, UnfreezeWallet } from './wallet-forms.js';
import { WalletHistory } from './wallet-history.js';
import { WalletStatus } from './wallet-status.js';

function usePolicyOf({ policy_id }: Wallet): Policy | null | undefined {
  return useApi(['policy', policy_id], async (purser) =>
    policy_id === null ? null : purser.policies.get(policy_id),
  ).data;
}

/** What must happen before a frozen wallet can be unfrozen, if anything. */
function useObstacle(wallet: Wallet): ReactNode {
  const [org, policy] = [useOrg().data, usePolicyOf(wallet)];
  if (wallet.guard?.frozen) return 'Only its guardian can undo this.';
  if (org?.frozen)
    return (
      <>
        Every wallet is frozen. An admin can undo that under{' '}
        <Link to="/settings/organisation">Organisation</Link>.
      </>
    );
  if (policy?.status !== 'expired') return null;
  return (
    <>
      <Link to={pathOf.policy(policy.id)}>Its policy</Link> has expired. Give that a later date or the wallet
      another policy, and then unfreeze it.
    </>
  );
}

function Actions({ wallet }: { wallet: Wallet }): ReactNode {
  const obstacle = useObstacle(wallet);
  const isEmpty = signedUsdc(wallet.total_balance) === 0n;
  return (
    <>
      <Link className="button" to={`/statements?${new URLSearchParams({ agent: wallet.agent_id })}`}>
        Statement
      </Link>
      {!isEmpty && <DialogButton opens={<WithdrawFromWallet wallet={wallet} />}>Withdraw</DialogButton>}
      {wallet.archived_at ? (
        <ActionButton
          act={(purser) => purser.wallets.unarchive(wallet.id)}
          done="It is back. Its agent needs a new key."
        >
          Bring back
        </ActionButton>
      ) : (
        <>
          <DialogButton opens={async (purser) => <EditWallet wallet={await purser.wallets.get(wallet.id)} />}>
            Edit
          </DialogButton>
          {wallet.status !== 'frozen' && (
            <DialogButton needs="approver" opens={<FreezeWallet wallet={wallet} />}>
              Freeze
            </DialogButton>
          )}
          {wallet.status === 'frozen' && !obstacle && (
            <DialogButton opens={<UnfreezeWallet wallet={wallet} />}>Unfreeze</DialogButton>
          )}
          {isEmpty && <DialogButton opens={<ArchiveWallet wallet={wallet} />}>Archive</DialogButton>}
          <DialogButton tone="primary" opens={<FundWallet wallet={wallet} />}>
            Fund
          </DialogButton>
        </>
      )}
    </>
  );
}

function Frozen({ wallet }: { wallet: Wallet }): ReactNode {
  const { frozen_by: actor, frozen_reason: reason } = wallet;
  return (
    <Notice tone="warn" title={actor ? `Frozen by ${actorName(actor)}, ${fullTime(actor.at)}` : 'Frozen'}>
      {reason && reason !== 'policy_expired' && <p>{reason}</p>}
      <p>{useObstacle(wallet)}</p>
    </Notice>
  );
}

function Details({ wallet }: { wallet: Wallet }): ReactNode {
  const { policy_id, spend, refill, low_on, daily_window_resets_at: resetsAt } = wallet;
  const policy = usePolicyOf(wallet);
  const isOnSolana = wallet.balances.some(({ network }) => network === 'solana');
  const labels = Object.entries(wallet.metadata).map((pair) => pair.join('='));
  return (
    <>
      {wallet.status === 'frozen' && <Frozen wallet={wallet} />}
      <div className="figures">
        <Figure
          name="Total balance"
          note={low_on.length > 0 && `Low on ${low_on.map((name) => NETWORK_TITLES[name]).join(' and ')}`}
        >
          <Amount of={wallet.total_balance} />
        </Figure>
        <SpendFigure name="Daily spend" of={spend.day}>
          {resetsAt ? (
            <>
              Resets <Time of={resetsAt} />
            </>
          ) : (
            'The next payment starts a day.'
          )}
        </SpendFigure>
        <SpendFigure name="This month (UTC)" of={spend.month} />
      </div>
      <Card title="Where the money is">
        <Balances of={wallet} />
      </Card>
      <Card title="Details">
        <Facts>
          <Fact name="Policy">
            {policy_id ? (
              <Link to={pathOf.policy(policy_id)}>{policy ? policyName(policy) : policy_id}</Link>
            ) : (
              'None: no limits'
            )}
          </Fact>
          <Fact name="Team">{wallet.team && <TeamLink name={wallet.team} />}</Fact>
          <Fact name="Refill">
            {refill &&
              `Below ${grouped(refill.below)} on ${NETWORK_TITLES[refill.network]} up to ${grouped(refill.to)}, at most ${inUsdc(refill.daily_limit)} a day`}
          </Fact>
          <Fact name="Low-balance threshold">
            <Amount of={wallet.low_balance_threshold} />
          </Fact>
          <Fact name="Labels">{labels.length > 0 && <Tags of={labels} none="" />}</Fact>
          {isOnSolana && (
            <>
              <Fact name="Ledger">{LEDGER_NAMES[wallet.ledger]}</Fact>
              <Fact name="Float is filled to">
                {wallet.ledger === 'compact' && <Amount of={wallet.float} />}
              </Fact>
              <CopyFact name="Ledger account" text={wallet.ledger_address} />
            </>
          )}
          <AddressFacts of={wallet} />
          {wallet.token_account !== wallet.address && (
            <CopyFact name="Token account" text={wallet.token_account} />
          )}
          <CopyFact name="ID" text={wallet.id} />
          <TimeFact name="Created" time={wallet.created_at} />
        </Facts>
      </Card>
      {isOnSolana && <GuardCard wallet={wallet} />}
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
