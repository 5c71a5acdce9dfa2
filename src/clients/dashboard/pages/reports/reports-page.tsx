import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type { NetworkName } from '../../../../contracts/schemas/network.js';
import { NETWORK_TITLES } from '../../../../contracts/schemas/network.js';
import type { SpendReportRow } from '../../../../contracts/schemas/report.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import type { Choice } from '../../forms/fields.js';
import { useSearch } from '../../navigation/location.js';
import { TeamFilter } from '../../parts/teams.js';
import { useSeesAll } from '../../session/role.js';
import { inUsdc } from '../../text/amounts.js';
import { dayName } from '../../text/times.js';
import { counted } from '../../text/words.js';
import { monthDays, zone } from '../../text/zone.js';
import { Amount } from '../../ui/amount.js';
import type { Bar } from '../../ui/bar-chart.js';
import { BarChart } from '../../ui/bar-chart.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import {
  ChoiceFilter,
  MonthButtons,
  PeriodFilter,
  TextFilter,
  useChoice,
  usePeriod,
} from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import { saveFile } from '../../ui/save-file.js';
import type { Column } from '../../ui/table.js';
import { Table } from '../../ui/table.js';
import type { ReportRow } from './groups.js';
import { GROUPS, groupName, listOfRow } from './groups.js';

const DAY_MS = 86_400_000;
const MAX_BARS = 366;

type Row = ReportRow & { id: string };
type Kind = keyof typeof GROUPS;

function amountOf(name: string, field: string): Column<Row> {
  return { name, kind: 'number', cell: (row) => <Amount of={String(row[field])} /> };
}

function feesCell({ fees }: Row): string {
  return Object.entries(fees as SpendReportRow['fees'])
    .flatMap(([asset, amount]) => (amount === '0' ? [] : `${amount} ${asset}`))
    .join(', ');
}

const SUMS: Record<Kind, Column<Row>[]> = {
  spend: [
    amountOf('Amount', 'amount'),
    amountOf('Paid for nothing', 'undelivered_amount'),
    { name: 'Network fees', kind: 'text', cell: feesCell },
  ],
  sales: [
    amountOf('Amount', 'amount'),
    amountOf('Refunded', 'refunded_amount'),
    amountOf('Revenue', 'revenue'),
  ],
};

/** One for each day from the first to the last, also for those on which nothing was booked. */
function barsOf(rows: ReportRow[]): Bar[] {
  const [first, last] = [rows[0], rows.at(-1)].map((row) => Date.parse(String(row?.day))) as [number, number];
  const amounts = new Map(rows.map(({ day, amount }) => [day, amount]));
  return Array.from({ length: Math.min(MAX_BARS, (last - first) / DAY_MS + 1) }, (_, back) => {
    const day = new Date(last - back * DAY_MS).toISOString().slice(0, 10);
    const amount = amounts.get(day) ?? '0.00';
    return { label: dayName(day), amount, description: `${dayName(day)}: ${inUsdc(amount)}` };
  }).reverse();
}

function Totals({
  kind,
  groups,
  rows,
  around,
}: {
  kind: Kind;
  groups: string[];
  rows: ReportRow[];
  around: Record<string, string>;
}): ReactNode {
  function countCell(row: Row): ReactNode {
    const [list, text] = [
      listOfRow(kind, groups, row, around),
      counted(row.count, kind === 'spend' ? 'payment' : 'sale'),
    ];
    return list ? <Link to={list}>{text}</Link> : text;
  }
  const named = groups.map(
    (group): Column<Row> => ({
      name: groupName(group),
      kind: 'name',
      cell: (row) =>
        group === 'network' ? NETWORK_TITLES[row.network as NetworkName] : String(row[group] ?? 'None'),
    }),
  );
  return (
    <Table
      rows={rows.map((row, index) => ({ ...row, id: String(index) }))}
      columns={[...named, { name: 'Count', cell: countCell }, ...SUMS[kind]]}
    />
  );
}

export function ReportsPage(): ReactNode {
  const search = useSearch();
  const kind: Kind = useChoice('of', ['sales'] as const) ?? 'spend';
  const [usual, ...others] = GROUPS[kind];
  const label = kind === 'spend' && search.get('label');
  const chosen = [
    useChoice('by', others) ?? usual,
    useChoice('then', GROUPS[kind]),
    label && `metadata[${label}]`,
  ];
  const groups = [...new Set(chosen.flatMap((group) => group || []))];
  const { since } = monthDays(0);
  const team = (kind === 'spend' && search.get('team')) || undefined;
  const wanted = { ...usePeriod({ since }), time_zone: zone(), team };
  const around = {
    since: search.get('since') ?? since,
    ...(search.has('until') && { until: search.get('until') ?? '' }),
    ...(team && { team }),
  };

  function read(purser: Purser, group_by: string[]): Promise<{ data: ReportRow[]; total: string }> {
    return purser.reports[kind]({ ...wanted, group_by });
  }
  const query = useApi(['report', kind, wanted, groups], (purser) => read(purser, groups), 'slow');
  const days = useApi(['report', kind, wanted, ['day']], (purser) => read(purser, ['day']), 'slow').data
    ?.data;

  async function save(purser: Purser): Promise<void> {
    const response = await purser.reports.download(kind, { ...wanted, group_by: groups, bom: 'true' });
    saveFile(`${kind}-${around.since}.csv`, await response.blob());
  }

  const worded = (prefix: string, names: readonly string[]): Choice[] =>
    names.map((name) => [name, `${prefix} ${groupName(name).toLowerCase()}`]);
  return (
    <Page
      title="Reports"
      summary={kind === 'spend' ? 'What agents have paid.' : 'What buyers have paid you.'}
      actions={
        <ActionButton needs="viewer" act={save} done="Downloaded the report.">
          Download CSV
        </ActionButton>
      }
    >
      <div className="actions filters">
        {useSeesAll() && <ChoiceFilter name="of" label="Report" none="Spend" choices={['sales']} />}
        <ChoiceFilter
          name="by"
          label="Group by"
          none={`By ${groupName(usual).toLowerCase()}`}
          choices={worded('By', others)}
        />
        <ChoiceFilter
          name="then"
          label="Then by"
          none="And nothing else"
          choices={worded('And by', GROUPS[kind])}
        />
        {kind === 'spend' && (
          <>
            <TextFilter name="label" label="And by a label" />
            <TeamFilter />
          </>
        )}
        <MonthButtons />
        <PeriodFilter since={since} />
      </div>
      {days && days.length > 0 && <BarChart title="By day" legend="USDC per day" bars={barsOf(days)} />}
      <Loaded query={query}>
        {({ data, total }) => (
          <Card title="Totals" aside={<Amount of={total} />}>
            {data.length > 0 ? (
              <Totals kind={kind} groups={groups} rows={data} around={around} />
            ) : (
              <Empty icon="report" title="Nothing was booked in this period" />
            )}
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
