import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Org, TreasuryWithdrawal } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { Loaded } from '../../data/loaded.js';
import { ActorFact } from '../../parts/actor.js';
import { AddressFacts, Balances } from '../../parts/balances.js';
import { SpendFigure } from '../../parts/budgets.js';
import {
  amountColumn,
  createdColumn,
  networkColumn,
  requesterColumn,
  statusColumn,
} from '../../parts/columns.js';
import { Address, OutsideLink } from '../../parts/links.js';
import { useHasSolana, useOrg } from '../../session/session.js';
import { inSol } from '../../text/amounts.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { baseName } from '../../text/networks.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Figure } from '../../ui/figure.js';
import { Notice } from '../../ui/notice.js';
import { Page } from '../../ui/page.js';
import { Tags } from '../../ui/tags.js';
import { EditOrg, FreezeOrg, WithdrawFromTreasury } from './org-forms.js';

function Fees({ fees }: Pick<Org, 'fees'>): ReactNode {
  const { today_lamports: today, total_lamports: total, daily_budget_lamports: budget } = fees;
  return (
    <>
      {budget !== null && today >= budget && (
        <Notice tone="bad" title="Today's fee budget is used">
          New work is refused until 00:00 UTC, or until the operator raises the budget.
        </Notice>
      )}
      <Card title="Network fees and rent">
        <Facts>
          <Fact name="Since 00:00 UTC">{inSol(today)}</Fact>
          <Fact name="Daily budget">{budget === null ? 'The operator has set none' : inSol(budget)}</Fact>
          <Fact name="In all">{inSol(total)}</Fact>
          {fees.by_asset.ETH !== '0' && <Fact name="Of that, gas on Base">{fees.by_asset.ETH} ETH</Fact>}
          {fees.by_asset.USD !== '0' && <Fact name="Of that, fees on Tempo">{fees.by_asset.USD} USD</Fact>}
        </Facts>
      </Card>
    </>
  );
}

function Details({ org }: { org: Org }): ReactNode {
  const hasSolana = useHasSolana();
  return (
    <>
      <div className="figures">
        <Figure name="In the treasury">
          <Amount of={org.total_balance} />
        </Figure>
        <SpendFigure name="Spent today (UTC)" of={org.spend.day} />
        <SpendFigure name="This month (UTC)" of={org.spend.month} />
      </div>
      <Card
        title="Treasury"
        aside={
          <>
            <Link className="button" to="/statements">
              Statement
            </Link>
            <DialogButton opens={<WithdrawFromTreasury org={org} />}>Withdraw</DialogButton>
          </>
        }
      >
        <Balances of={org} />
        <Facts>
          <Fact name="To add funds">
            Send USDC to one of these, on{' '}
            {hasSolana && org.cluster !== 'mainnet-beta'
              ? `the test networks (${org.cluster})`
              : hasSolana
                ? 'its network'
                : baseName(org)}
            .
          </Fact>
          <AddressFacts of={org} />
          {org.default_network === 'solana' && (
            <CopyFact name="Token account" text={org.treasury_token_account} />
          )}
        </Facts>
      </Card>
      <Card
        title="Spending"
        aside={
          <DialogButton
            needs={org.frozen ? 'admin' : 'approver'}
            tone={org.frozen ? 'primary' : 'danger'}
            opens={<FreezeOrg org={org} />}
          >
            {org.frozen ? 'Unfreeze all' : 'Freeze all'}
          </DialogButton>
        }
      >
        <Facts>
          <ActorFact name="Frozen by" actor={org.frozen_by} />
          <Fact name="Budget alerts">
            <Tags of={org.budget_thresholds.map((percent) => `${percent}%`)} none="None" />
          </Fact>
          <Fact name="Blocked domains">
            <Tags of={org.blocked_domains} none="None" />
          </Fact>
        </Facts>
      </Card>
      <Card title="Withdrawals from the treasury">
        <Listing<TreasuryWithdrawal>
          load={(purser, page) => purser.org.withdrawals(page)}
          size={5}
          columns={[
            amountColumn,
            statusColumn,
            { name: 'To', cell: ({ to }) => <Address of={to} /> },
            networkColumn,
            requesterColumn,
            createdColumn,
          ]}
          empty={<p className="muted">None yet.</p>}
        />
      </Card>
      <Fees fees={org.fees} />
      <Card
        title="Details"
        aside={
          <DialogButton opens={async (purser) => <EditOrg org={await purser.org.get()} />}>Edit</DialogButton>
        }
      >
        <Facts>
          <Fact name="Name">{org.name}</Fact>
          <Fact name="Default webhook format">{FORMAT_NAMES[org.default_webhook_format]}</Fact>
          {hasSolana && <Fact name="Default ledger">{LEDGER_NAMES[org.default_ledger]}</Fact>}
          <Fact name="Its key">
            {org.signer === 'transit' ? 'In the transit engine' : 'In the database, encrypted'}
          </Fact>
          <Fact name="Webhooks">{org.webhooks_enabled ? 'On' : 'Switched off by the operator'}</Fact>
          <Fact name="Temporal UI">
            {org.temporal_ui_url ? (
              <OutsideLink href={org.temporal_ui_url}>Workflows</OutsideLink>
            ) : (
              'Set PURSER_TEMPORAL_UI_URL to link each payment to its workflow.'
            )}
          </Fact>
          <CopyFact name="ID" text={org.id} />
          <TimeFact name="Created" time={org.created_at} />
        </Facts>
      </Card>
    </>
  );
}

export function OrgPage(): ReactNode {
  return (
    <Page title="Organisation">
      <Loaded query={useOrg()}>{(org) => <Details org={org} />}</Loaded>
    </Page>
  );
}
