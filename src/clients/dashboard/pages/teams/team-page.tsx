import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Team } from '../../../../contracts/schemas/team.js';
import { useApi } from '../../data/query.js';
import { SpendFigure } from '../../parts/budgets.js';
import { ObjectPage } from '../../parts/object-page.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Figure } from '../../ui/figure.js';
import { WalletList } from '../wallets/wallet-list.js';
import { DeleteTeam, EditTeam } from './team-forms.js';

function Actions({ team }: { team: Team }): ReactNode {
  const query = new URLSearchParams({ team: team.name });
  return (
    <>
      <Link className="button" to={`/reports?${query}&by=agent`}>
        Report
      </Link>
      <Link className="button" to={`/statements?${new URLSearchParams({ of: `team:${team.name}` })}`}>
        Statement
      </Link>
      <DialogButton tone="danger" opens={<DeleteTeam team={team} />}>
        Delete
      </DialogButton>
      <DialogButton
        tone="primary"
        opens={async (purser) => <EditTeam team={await purser.teams.get(team.id)} />}
      >
        Edit
      </DialogButton>
    </>
  );
}

export function TeamPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Team"
      parent={{ to: '/teams', name: 'Teams' }}
      query={useApi(['team', id], (purser) => purser.teams.get(id))}
      head={(team) => ({
        title: team.name,
        summary: <Copyable text={team.id} name="ID" />,
        actions: <Actions team={team} />,
      })}
    >
      {({ spend, budget_thresholds }) => (
        <>
          <div className="figures">
            <SpendFigure name="Today (UTC)" of={spend.day} />
            <SpendFigure name="This month (UTC)" of={spend.month} />
            <Figure name="Alerts at" note="Of either budget">
              {budget_thresholds.map((percent) => `${percent}%`).join(', ') || 'None'}
            </Figure>
          </div>
          <Card title="Wallets">
            <WalletList
              filters={{ team: id }}
              empty={
                <Empty icon="wallet" title="No wallet is in this team">
                  Choose it when you create or edit a wallet.
                </Empty>
              }
            />
          </Card>
        </>
      )}
    </ObjectPage>
  );
}
