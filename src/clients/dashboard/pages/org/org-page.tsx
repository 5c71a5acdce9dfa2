import type { ReactNode } from 'react';
import type { Org, WebhookFormatName } from '../../../sdk/types.js';
import { Loaded } from '../../data/loaded.js';
import { SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { OutsideLink } from '../../parts/links.js';
import { useOrg } from '../../session/session.js';
import { inSol } from '../../text/amounts.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { LEDGER_NAMES } from '../../text/ledgers.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Notice } from '../../ui/notice.js';
import { Page } from '../../ui/page.js';

function EditOrg({ org }: { org: Org }): ReactNode {
  async function submit({ purser, values }: Submission): Promise<string> {
    await purser.org.update({
      name: values.text('name'),
      default_webhook_format: values.text('default_webhook_format') as WebhookFormatName,
      default_ledger: values.text('default_ledger') as Org['default_ledger'],
    });
    return 'Saved the organisation.';
  }
  return (
    <FormDialog title="Edit the organisation" action="Save" submit={submit}>
      <TextField name="name" label="Name" initial={org.name} required />
      <SelectField
        name="default_webhook_format"
        label="Default webhook format"
        hint="For a new webhook whose events fit more than one format."
        choices={Object.entries(FORMAT_NAMES)}
        defaultValue={org.default_webhook_format}
      />
      <SelectField
        name="default_ledger"
        label="Default ledger"
        hint="For a wallet that the API creates without naming one."
        choices={Object.entries(LEDGER_NAMES)}
        defaultValue={org.default_ledger}
      />
    </FormDialog>
  );
}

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
        </Facts>
      </Card>
    </>
  );
}

function Details({ org }: { org: Org }): ReactNode {
  return (
    <>
      <Card title="Treasury">
        <Facts>
          <Fact name="Balance">
            <Amount of={org.balance} />
          </Fact>
          <Fact name="To add funds">Send USDC to this address on Solana {org.cluster}.</Fact>
          <CopyFact name="Address" text={org.treasury_address} />
          <CopyFact name="Token account" text={org.treasury_token_account} />
        </Facts>
      </Card>
      {org.base && (
        <Card title="Treasury on Base">
          <Facts>
            <Fact name="Balance on Base">
              <Amount of={org.base.balance} />
            </Fact>
            <CopyFact name="Address on Base" text={org.base.address} />
          </Facts>
        </Card>
      )}
      <Fees fees={org.fees} />
      <Card title="Details" aside={<DialogButton opens={<EditOrg org={org} />}>Edit</DialogButton>}>
        <Facts>
          <Fact name="Name">{org.name}</Fact>
          <Fact name="Default webhook format">{FORMAT_NAMES[org.default_webhook_format]}</Fact>
          <Fact name="Default ledger">{LEDGER_NAMES[org.default_ledger]}</Fact>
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
