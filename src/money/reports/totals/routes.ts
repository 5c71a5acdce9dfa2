import { formatAmount, signedUsdc } from '../../../contracts/amount.js';
import type { ReportQuery } from '../../../contracts/schemas/report.js';
import { salesQuery, salesReport, spendQuery, spendReport } from '../../../contracts/schemas/report.js';
import { BYTE_ORDER_MARK, csvOf } from '../../../platform/csv.js';
import type { Call, Route } from '../../services.js';
import { route } from '../../services.js';
import { reportSales } from './sales.js';
import { reportSpend } from './spend.js';

/** Returns the report, or sends it as CSV with these columns after its groups. */
function answerReport<Row extends { amount: string }>(
  { query, response }: Call<unknown, ReportQuery>,
  data: Row[],
  csv: { name: string; numbers: string[]; flatten?(row: Row): object },
): { data: Row[]; total: string } | undefined {
  if (query.format !== 'csv')
    return { data, total: formatAmount(data.reduce((sum, { amount }) => sum + signedUsdc(amount), 0n)) };
  const table = { columns: [...(query.group_by ?? []), ...csv.numbers], numbers: csv.numbers };
  const rows = data.map((row) => ({ ...row, ...csv.flatten?.(row) }));
  response
    .attachment(`${csv.name}.csv`)
    .send((query.bom === 'true' ? BYTE_ORDER_MARK : '') + csvOf(rows, table, true));
  return undefined;
}

export const reportRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/reports/spend',
    name: 'reports.spend',
    summary: 'Add up payments by team, agent, domain, payee, network, day, month or label',
    access: 'agent',
    query: spendQuery,
    answer: spendReport.optional(),
    streams: ['text/csv'],
    handle: async (call) =>
      answerReport(call, await reportSpend(call), {
        name: 'spend',
        numbers: ['amount', 'count', 'undelivered_amount', 'fees_sol', 'fees_eth', 'fees_usd'],
        flatten: ({ fees }) => ({ fees_sol: fees.SOL, fees_eth: fees.ETH, fees_usd: fees.USD }),
      }),
  }),
  route({
    method: 'get',
    path: '/v1/reports/sales',
    name: 'reports.sales',
    summary: 'Add up sales and refunds by source, route, payer, network, day or month',
    access: 'admin',
    query: salesQuery,
    answer: salesReport.optional(),
    streams: ['text/csv'],
    handle: async (call) =>
      answerReport(call, await reportSales(call), {
        name: 'sales',
        numbers: ['amount', 'count', 'refunded_amount', 'revenue'],
      }),
  }),
];
