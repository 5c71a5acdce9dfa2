import { pageOf } from '../../contracts/schemas/list.js';
import { sale, saleQuery } from '../../contracts/schemas/sale.js';
import { sql } from '../../platform/db/database.js';
import { andEqual, readPage } from '../../platform/db/page.js';
import { notFound } from '../../platform/errors.js';
import { type Route, route } from '../services.js';
import { resourceRoutes } from './resources/routes.js';
import { presentSale, type SaleRow } from './store.js';

export const saleRoutes: Route[] = [
  ...resourceRoutes('endpoint'),
  ...resourceRoutes('product'),
  route({
    method: 'get',
    path: '/v1/sales',
    name: 'sales.list',
    summary: 'List sales',
    access: 'admin',
    query: saleQuery,
    answer: pageOf(sale),
    handle({ services, caller, query }) {
      const select = sql`
        select * from sales where org_id = ${caller.orgId}
        ${andEqual('status', query.status)} ${andEqual('source_id', query.source_id)}`;
      return readPage(services.db, { select, query, present: presentSale });
    },
  }),
  route({
    method: 'get',
    path: '/v1/sales/{id}',
    name: 'sales.get',
    summary: 'Read a sale',
    access: 'admin',
    answer: sale,
    async handle({ services, caller, param }) {
      const row = await services.db.first<SaleRow>(
        sql`select * from sales where org_id = ${caller.orgId} and id = ${param('id')}`,
      );
      if (!row) throw notFound('sale', param('id'));
      return presentSale(row);
    },
  }),
];
