import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Org, TreasuryWithdrawal } from '../../../../../clients/typescript/src/types.js';
import { formatAmount } from '../../../../contracts/amount.js';
import { Listing } from '../../data/listing.js';
import { Loaded } from '../../data/loaded.js';
import { ActorFact } from '../../parts/actor.js';
import { amountColumn, createdColumn, requesterColumn, statusColumn } from '../../parts/columns.js';
import { OutsideLink } from '../../parts/links.js';
import { useOrg } from '../../session/session.js';
import { inSol, micro } from '../../text/amounts.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { baseName, NETWORK_NAMES } from '../../text/networks.js';
import { abridged } from '../../text/words.js';
import { Amount, Limit } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Notice } from '../../ui/notice.js';
import { Page } from '../../ui/page.js';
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
  return (
    <>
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
        <Facts>
          <Fact name="Balance">
            <Amount of={org.balance} />
          </Fact>
          <Fact name="To add funds">
            Send USDC to this address on{' '}
            {org.default_network === 'solana'
              ? `Solana ${org.cluster}`
              : org.balances.some(({ network }) => network === 'solana')
                ? 'Base'
                : baseName(org)}
            .
          </Fact>
          <CopyFact name="Address" text={org.treasury_address} />
          {org.default_network === 'solana' && (
            <CopyFact name="Token account" text={org.treasury_token_account} />
          )}
        </Facts>
      </Card>
      {org.balances
        .filter(({ network }) => network !== org.default_network)
        .map(({ network, address, available, reserved }) => (
          <Card key={network} title={`Treasury on ${NETWORK_NAMES[network]}`}>
            <Facts>
              <Fact name={`Balance on ${NETWORK_NAMES[network]}`}>
                <Amount of={formatAmount(micro(available) + micro(reserved))} />
              </Fact>
              <CopyFact name={`Address on ${NETWORK_NAMES[network]}`} text={address} />
            </Facts>
          </Card>
        ))}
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
          <Fact name="Spent today (UTC)">
            <Amount of={org.daily_spend} />
          </Fact>
          <Fact name="Budget for a day">
            <Limit of={org.daily_budget} />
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
            { name: 'To', cell: ({ to }) => <code title={to}>{abridged(to)}</code> },
            requesterColumn,
            createdColumn,
          ]}
          empty={<p className="muted">None yet.</p>}
        />
      </Card>
      <Fees fees={org.fees} />
      <Card title="Details" aside={<DialogButton opens={<EditOrg org={org} />}>Edit</DialogButton>}>
        <Facts>
          <Fact name="Name">{org.name}</Fact>
          <Fact name="Default webhook format">{FORMAT_NAMES[org.default_webhook_format]}</Fact>
          {org.balances.some(({ network }) => network === 'solana') && (
            <Fact name="Default ledger">{LEDGER_NAMES[org.default_ledger]}</Fact>
          )}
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
