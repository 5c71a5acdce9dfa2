import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type { Statement, StatementLine } from '../../../../../clients/typescript/src/types.js';
import { formatAmount } from '../../../../contracts/amount.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import { useSearch } from '../../navigation/location.js';
import { pageOfId } from '../../navigation/paths.js';
import { AgentFilter, useAgentFilter } from '../../parts/agent-inputs.js';
import { micro } from '../../text/amounts.js';
import { NETWORK_NAMES } from '../../text/networks.js';
import { abridged, counted, inWords } from '../../text/words.js';
import { Amount } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { Figure } from '../../ui/figure.js';
import { PeriodFilter } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import { saveFile } from '../../ui/save-file.js';
import { type Column, Table } from '../../ui/table.js';
import { Time } from '../../ui/time.js';

const MAX_LINES_SHOWN = 200;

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
    cell: ({ counterparty: name }) =>
      name && /^\w{32,}$/.test(name) ? <code title={name}>{abridged(name)}</code> : name,
  },
  { name: 'Memo', kind: 'text', cell: ({ memo }) => memo },
  { name: 'Network', cell: ({ network }) => NETWORK_NAMES[network] },
  { name: 'Amount', kind: 'number', cell: ({ amount }) => <Amount of={amount} /> },
  { name: 'Balance', kind: 'number', cell: ({ balance }) => <Amount of={balance} /> },
];

function Lines({
  statement: { opening_balance, closing_balance, lines },
}: {
  statement: Statement;
}): ReactNode {
  const amounts = lines.map(({ amount }) => micro(amount));
  const total = (isIn: boolean): string =>
    formatAmount(amounts.reduce((sum, amount) => (amount > 0n === isIn ? sum + amount : sum), 0n));
  const rows = lines
    .slice(-MAX_LINES_SHOWN)
    .map((line, index) => ({ ...line, id: String(index), subject: line.id }));
  return (
    <>
      <div className="figures">
        <Figure name="Opening balance">
          <Amount of={opening_balance} />
        </Figure>
        <Figure name="In">
          <Amount of={total(true)} />
        </Figure>
        <Figure name="Out">
          <Amount of={total(false)} />
        </Figure>
        <Figure name="Closing balance">
          <Amount of={closing_balance} />
        </Figure>
      </div>
      <Card
        title={
          lines.length > rows.length
            ? `The last ${rows.length} of ${counted(lines.length, 'line')}`
            : counted(lines.length, 'line')
        }
      >
        {rows.length > 0 ? (
          <Table rows={rows} columns={COLUMNS} />
        ) : (
          <Empty icon="statement" title="Nothing moved in this period" />
        )}
      </Card>
    </>
  );
}

export function StatementPage(): ReactNode {
  const search = useSearch();
  const monthStart = `${new Date().toISOString().slice(0, 8)}01`;
  const period = {
    agent_id: useAgentFilter(),
    since: search.get('since') ?? monthStart,
    until: search.get('until') ?? undefined,
  };
  const query = useApi(['statement', period], (purser) => purser.statements.get(period), 'slow');

  async function save(purser: Purser): Promise<void> {
    const response = await purser.statements.download({ ...period, bom: 'true' });
    saveFile(`statement-${period.agent_id ?? 'treasury'}-${period.since}.csv`, await response.blob());
  }

  return (
    <Page
      title="Statements"
      summary={`Every movement of ${period.agent_id ? `the wallet of ${period.agent_id}` : 'the treasury'}, on both networks together.`}
      actions={
        <ActionButton needs="viewer" act={save} done="Downloaded the statement.">
          Download CSV
        </ActionButton>
      }
    >
      <div className="actions filters">
        <AgentFilter placeholder="Treasury, or an agent" />
        <PeriodFilter since={monthStart} />
      </div>
      <Loaded query={query}>{(statement) => <Lines statement={statement} />}</Loaded>
    </Page>
  );
}
