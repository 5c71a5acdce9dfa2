import { z } from 'zod';
import * as schemas from '../../../contracts/schemas/export.js';
import { agentPageQuery, pageOf } from '../../../contracts/schemas/list.js';
import { sql } from '../../../platform/db/database.js';
import { andAmong, readPage } from '../../../platform/db/page.js';
import { listedWalletIds } from '../../orgs/wallet-access.js';
import { type Route, route } from '../../services.js';
import { createExport } from './create.js';
import { sendExport } from './download.js';
import { FORMATS } from './formats.js';
import { exportFor, presentExport } from './store.js';

export const exportRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/exports',
    name: 'exports.create',
    summary: 'Start an export of payments; export.ready follows',
    access: 'agent',
    body: schemas.createExport,
    answer: schemas.paymentExport,
    async handle(call) {
      const id = await call.commit((tx) => createExport(tx, call));
      return presentExport(await exportFor(call.services.db, call.caller, id));
    },
  }),
  route({
    method: 'get',
    path: '/v1/exports',
    name: 'exports.list',
    summary: 'List exports',
    access: 'agent',
    query: agentPageQuery,
    answer: pageOf(schemas.paymentExport),
    async handle(call) {
      const walletIds = await listedWalletIds(call, call.query.agent_id);
      const select = sql`select * from exports where org_id = ${call.caller.orgId} ${andAmong('wallet_id', walletIds)}`;
      return readPage(call.services.db, { select, query: call.query, present: presentExport });
    },
  }),
  route({
    method: 'get',
    path: '/v1/exports/{id}',
    name: 'exports.get',
    summary: 'Read an export',
    access: 'agent',
    answer: schemas.paymentExport,
    handle: ({ services, caller, param }) => exportFor(services.db, caller, param('id')).then(presentExport),
  }),
  route({
    method: 'get',
    path: '/v1/exports/{id}/download',
    name: 'exports.download',
    summary: "Download a ready export's file",
    access: 'agent',
    query: schemas.downloadExport,
    answer: z.void(),
    streams: Object.values(FORMATS).map(({ mediaType }) => mediaType),
    async handle(call) {
      const row = await exportFor(call.services.db, call.caller, call.param('id'));
      await sendExport(call, row, call.query.bom === 'true');
    },
  }),
];
