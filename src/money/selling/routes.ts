import type { z } from 'zod';
import type { Page, PageQuery } from '../../contracts/schemas/list.js';
import { pageOf, pageQuery } from '../../contracts/schemas/list.js';
import type { Sale } from '../../contracts/schemas/sale.js';
import {
  refundSale,
  refund as refundSchema,
  sale,
  saleQuery,
  saleWithRefund,
} from '../../contracts/schemas/sale.js';
import { networkOfColumn } from '../../networks/registry.js';
import { BYTE_ORDER_MARK, csvOf } from '../../platform/csv.js';
import { empty, sql } from '../../platform/db/database.js';
import { andEqual, readPage } from '../../platform/db/page.js';
import { notFound } from '../../platform/errors.js';
import { sendStream } from '../../platform/http/send-stream.js';
import type { ShownSale } from '../../store/sales.js';
import { presentSale, SELECT_SALES } from '../../store/sales.js';
import { presentRefund } from '../paying/transfers/store.js';
import type { Call, Route } from '../services.js';
import { route } from '../services.js';
import { refund } from './refunds.js';
import { resourceRoutes } from './resources/routes.js';

type Query = z.output<typeof saleQuery>;

const SALES_PER_PART = 1000;

const CSV = {
  columns:
    `id created_at status source_slug method path amount refunded_amount network protocol payer agent_id payment_id pay_to
    signature failure_code`.split(/\s+/),
  numbers: [],
};

function readSales({ services, caller, query }: Call<unknown, Query>, page: PageQuery): Promise<Page<Sale>> {
  const { status, source_id, payer, network, since, until } = query;
  const select = sql`
    ${SELECT_SALES} where s.org_id = ${caller.orgId}
    ${andEqual('s.status', status)} ${andEqual('s.source_id', source_id)} ${andEqual('s.payer', payer)}
    ${andEqual(networkOfColumn('s.pay_to'), network)}
    ${since ? sql`and s.created_at >= ${since}` : empty} ${until ? sql`and s.created_at < ${until}` : empty}`;
  return readPage(services.db, { select, id: 's.id', query: page, present: presentSale });
}

async function* salesCsv(call: Call<unknown, Query>): AsyncGenerator<string> {
  yield (call.query.bom === 'true' ? BYTE_ORDER_MARK : '') + csvOf([], CSV, true);
  let { cursor } = call.query;
  do {
    const { data, next_cursor } = await readSales(call, { cursor, limit: SALES_PER_PART });
    yield csvOf(
      data.map((one) => ({ ...one, failure_code: one.failure?.code })),
      CSV,
    );
    cursor = next_cursor ?? undefined;
  } while (cursor);
}

async function saleFor({ services, caller, param }: Call): Promise<ShownSale> {
  const row = await services.db.first<ShownSale>(
    sql`${SELECT_SALES} where s.org_id = ${caller.orgId} and s.id = ${param('id')}`,
  );
  if (!row) throw notFound('sale', param('id'));
  return row;
}

export const saleRoutes: Route[] = [
  ...resourceRoutes('endpoint'),
  ...resourceRoutes('product'),
  route({
    method: 'get',
    path: '/v1/sales',
    name: 'sales.list',
    summary: 'List sales, or export them as CSV',
    access: 'admin',
    query: saleQuery,
    answer: pageOf(sale).optional(),
    streams: ['text/csv'],
    async handle(call) {
      if (call.query.format !== 'csv') return readSales(call, call.query);
      call.response.attachment('sales.csv');
      await sendStream(call, salesCsv(call));
      return undefined;
    },
  }),
  route({
    method: 'get',
    path: '/v1/sales/{id}',
    name: 'sales.get',
    summary: 'Read a sale',
    access: 'admin',
    answer: sale,
    handle: async (call) => presentSale(await saleFor(call)),
  }),
  route({
    method: 'post',
    path: '/v1/sales/{id}/refund',
    name: 'sales.refund',
    summary: 'Give a buyer back all or a part of the price',
    access: 'admin',
    body: refundSale,
    answer: saleWithRefund,
    waits: true,
    handle: async (call) => refund(call, await saleFor(call)),
  }),
  route({
    method: 'get',
    path: '/v1/sales/{id}/refunds',
    name: 'sales.refunds',
    summary: "List a sale's refunds",
    access: 'admin',
    query: pageQuery,
    answer: pageOf(refundSchema),
    async handle(call) {
      const select = sql`select * from transfers where sale_id = ${(await saleFor(call)).id}`;
      return readPage(call.services.db, { select, query: call.query, present: presentRefund });
    },
  }),
];
