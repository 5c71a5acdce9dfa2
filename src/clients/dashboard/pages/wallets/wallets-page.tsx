import type { ReactNode } from 'react';
import { useSearch } from '../../navigation/location.js';
import { TeamFilter } from '../../parts/teams.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { ChoiceFilter, useChoice } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import { CreateWallet } from './wallet-forms.js';
import { WalletList } from './wallet-list.js';

export function WalletsPage(): ReactNode {
  const filters = {
    team: useSearch().get('team') ?? undefined,
    archived: useChoice('archived', ['true'] as const),
  };
  return (
    <Page
      title="Wallets"
      summary="Each agent spends from a wallet of its own."
      actions={
        <DialogButton tone="primary" opens={<CreateWallet />}>
          Create wallet
        </DialogButton>
      }
    >
      <div className="actions filters">
        <TeamFilter />
        <ChoiceFilter name="archived" label="Archived" none="In use" choices={[['true', 'Archived']]} />
      </div>
      <Card>
        <WalletList
          filters={filters}
          empty={
            <Empty
              icon="wallet"
              title={filters.team || filters.archived ? 'No wallet matches these filters' : 'No wallets yet'}
            >
              Create one for an agent, fund it from the treasury, and give the agent a key.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}
