import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type {
  Statement,
  StatementLine,
  StatementParams,
} from '../../../../../clients/typescript/src/types.js';
import { pageOfId } from '../../../../contracts/pages.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import type { Choice } from '../../forms/fields.js';
import { changeSearch, useSearch } from '../../navigation/location.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { networkColumn } from '../../parts/columns.js';
import { Address } from '../../parts/links.js';
import { useTeamNames } from '../../parts/teams.js';
import { useSeesAll, useSession } from '../../session/role.js';
import { counted, inWords } from '../../text/words.js';
import { monthDays } from '../../text/zone.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Figure } from '../../ui/figure.js';
import { ChoiceFilter, MonthButtons, PeriodFilter, usePeriod } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import { saveFile } from '../../ui/save-file.js';
import { type Column, Table } from '../../ui/table.js';
import { Time } from '../../ui/time.js';

const PAGE_SIZE = 100;

type Row = Omit<StatementLine, 'id'> & { id: string; subject: string | null };

function kindCell({ kind, subject }: Row): ReactNode {
  const page = subject && pageOfId(subject);
  return page ? <Link to={page}>{inWords(kind)}</Link> : inWords(kind);
}

const COLUMNS: Column<Row>[] = [
  { name: 'Booked', cell: ({ at }) => <Time of={at} /> },
  { name: 'Kind', cell: kindCell },
  {
    name: 'With',
    kind: 'name',
    cell: ({ counterparty: name }) => (name && /^\w{32,}$/.test(name) ? <Address of={name} /> : name),
  },
  { name: 'Memo', kind: 'text', cell: ({ memo }) => memo },
  networkColumn,
  { name: 'Amount', kind: 'number', cell: ({ amount }) => <Amount of={amount} /> },
  { name: 'Balance', kind: 'number', cell: ({ balance }) => <Amount of={balance} /> },
];

const ACCOUNT: Column<Row> = {
  name: 'Account',
  kind: 'name',
  cell: ({ agent_id }) => agent_id ?? 'Treasury',
};

function Lines({ statement, hasAccounts }: { statement: Statement; hasAccounts: boolean }): ReactNode {
  const { opening_balance, total_in, total_out, closing_balance, lines, line_count, next_cursor } = statement;
  const isFirst = !useSearch().has('page');
  const rows = lines.map((line, index) => ({ ...line, id: String(index), subject: line.id }));
  const figures = {
    'Opening balance': opening_balance,
    In: total_in,
    Out: total_out,
    'Closing balance': closing_balance,
  };
  return (
    <>
      <div className="figures">
        {Object.entries(figures).map(([name, amount]) => (
          <Figure key={name} name={name}>
            <Amount of={amount} />
          </Figure>
        ))}
      </div>
      <Card title={counted(line_count, 'line')}>
        {rows.length > 0 ? (
          <Table rows={rows} columns={hasAccounts ? COLUMNS.toSpliced(1, 0, ACCOUNT) : COLUMNS} />
        ) : (
          <Empty icon="statement" title="Nothing moved in this period" />
        )}
        {(next_cursor || !isFirst) && (
          <footer>
            <div className="actions">
              <button type="button" aria-disabled={isFirst} onClick={() => changeSearch({ page: '' })}>
                Earliest
              </button>
              <button
                type="button"
                aria-disabled={!next_cursor}
                onClick={() => next_cursor && changeSearch({ page: next_cursor })}
              >
                Later
              </button>
            </div>
          </footer>
        )}
      </Card>
    </>
  );
}

/** Whose statement the address asks for, and that in words. An agent comes before the choice `of`. */
function useSubject(): [StatementParams, string] {
  const [agent_id, ownTeam] = [useAgentFilter(), useSession()?.teams?.[0]];
  const of = useSearch().get('of') ?? (ownTeam && `team:${ownTeam}`);
  if (agent_id) return [{ agent_id }, `the wallet of ${agent_id}`];
  if (of === 'org') return [{ scope: 'org' }, 'the whole organisation'];
  const team = of?.replace(/^team:/, '');
  return team ? [{ scope: 'team', team }, `the team ${team}`] : [{}, 'the treasury'];
}

export function StatementPage(): ReactNode {
  const { since } = monthDays(0);
  const [subject, whose] = useSubject();
  const wanted = { ...subject, ...usePeriod({ since }) };
  const search = useSearch();
  const page = { limit: PAGE_SIZE, cursor: search.get('page') ?? undefined };
  const query = useApi(
    ['statement', wanted, page],
    (purser) => purser.statements.get({ ...wanted, ...page }),
    'slow',
  );
  const seesAll = useSeesAll();
  const teams = useTeamNames().map((name): Choice => [`team:${name}`, `Team ${name}`]);

  async function save(purser: Purser): Promise<void> {
    const response = await purser.statements.download({ ...wanted, bom: 'true' });
    saveFile(
      `statement-${subject.agent_id ?? subject.team ?? subject.scope ?? 'treasury'}-${search.get('since') ?? since}.csv`,
      await response.blob(),
    );
  }

  return (
    <Page
      title="Statements"
      summary={`Every movement of ${whose}, on all networks together.`}
      actions={
        <ActionButton needs="viewer" act={save} done="Downloaded the statement.">
          Download CSV
        </ActionButton>
      }
    >
      <div className="actions filters">
        {!subject.agent_id && (
          <ChoiceFilter
            name="of"
            label="Of"
            none={seesAll ? 'The treasury' : 'Your first team'}
            choices={seesAll ? [['org', 'The whole organisation'], ...teams] : teams}
          />
        )}
        <AgentFilter placeholder="Or one agent" />
        <MonthButtons />
        <PeriodFilter since={since} />
      </div>
      <Loaded query={query}>
        {(statement) => <Lines statement={statement} hasAccounts={subject.scope !== undefined} />}
      </Loaded>
    </Page>
  );
}
