import type { ReactNode } from 'react';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import { CreateWallet } from './wallet-forms.js';
import { WalletList } from './wallet-list.js';

export function WalletsPage(): ReactNode {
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
      <Card>
        <WalletList
          empty={
            <Empty icon="wallet" title="No wallets yet">
              Create one for an agent, fund it from the treasury, and give the agent a key.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}
