import type { ReactNode } from 'react';
import { pathOf } from '../../../../contracts/pages.js';
import type { Team } from '../../../../contracts/schemas/team.js';
import { Listing } from '../../data/listing.js';
import { Amount, Limit } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { SpendMeter } from '../../ui/meter.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { CreateTeam } from './team-forms.js';

const COLUMNS: Column<Team>[] = [
  { name: 'Name', kind: 'name', cell: ({ name }) => name },
  { name: 'Wallets', cell: ({ wallet_count }) => wallet_count },
  { name: 'Today', kind: 'number', cell: ({ spend }) => <Amount of={spend.day.spent} /> },
  { name: 'This month', kind: 'number', cell: ({ spend }) => <Amount of={spend.month.spent} /> },
  { name: 'Monthly budget', kind: 'number', cell: ({ monthly_budget }) => <Limit of={monthly_budget} /> },
  { name: 'Used', cell: ({ spend }) => spend.month.budget && <SpendMeter of={spend.month} /> },
];

export function TeamsPage(): ReactNode {
  return (
    <Page
      title="Teams"
      summary="A team's wallets share its budgets, by the days and months of UTC."
      actions={
        <DialogButton tone="primary" opens={<CreateTeam />}>
          Create team
        </DialogButton>
      }
    >
      <Card>
        <Listing<Team>
          load={(purser, page) => purser.teams.list(page)}
          pathOf={({ id }) => pathOf.team(id)}
          columns={COLUMNS}
          empty={
            <Empty icon="team" title="No teams yet">
              Create one, and choose it on each of its wallets.
            </Empty>
          }
        />
      </Card>
    </Page>
  );
}
