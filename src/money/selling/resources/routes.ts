import { newId } from '../../../contracts/ids.js';
import { type Deleted, deleted } from '../../../contracts/schemas/fields.js';
import { type PageQuery, pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import * as schemas from '../../../contracts/schemas/resource.js';
import {
  assignments,
  empty,
  type Queryable,
  type Sql,
  sql,
  sqlState,
} from '../../../platform/db/database.js';
import { andEqual, readPage } from '../../../platform/db/page.js';
import { conflict, invalid, notFound } from '../../../platform/errors.js';
import type { Editable } from '../../../platform/http/edits.js';
import { editableOf } from '../../../platform/http/edits.js';
import { publicUrlOf } from '../../../platform/http/origin.js';
import { type Call, type Route, route } from '../../services.js';
import { createAccounts, lacksAccount, orderAccount } from './payee-account.js';
import {
  insertResource,
  presentResource,
  RESOURCE_COLUMNS,
  type ResourceRow,
  type Source,
  selectResources,
  slugTaken,
  upstreamHeadersOf,
} from './store.js';
import { checkedColumns, requireCoherent } from './terms.js';

const UNIQUE_VIOLATION = '23505';

const SOURCES = {
  endpoint: {
    noun: 'an endpoint or a component',
    prefix: 'ep',
    create: schemas.createEndpoint,
    update: schemas.updateEndpoint,
    query: schemas.endpointQuery,
  },
  product: {
    noun: 'a product',
    prefix: 'prod',
    create: schemas.createProduct,
    update: schemas.updateProduct,
    query: pageQuery,
  },
} as const;

function present({ services, request }: Call, row: ResourceRow): schemas.Resource {
  return presentResource(services.vault, publicUrlOf(services, request), row);
}

/** `{id}` is an id or a slug. No slug looks like an id, which has capitals. */
async function find(db: Queryable, call: Call, source: Source, lock: Sql = empty): Promise<ResourceRow> {
  const id = call.param('id');
  const row = await db.first<ResourceRow>(
    sql`${selectResources(source)} and org_id = ${call.caller.orgId} and (id = ${id} or slug = ${id}) ${lock}`,
  );
  if (!row) throw notFound(source, id);
  return row;
}

async function create(call: Call<schemas.NewResource>, source: Source): Promise<schemas.Resource> {
  const { services, body, caller } = call;
  if (body.upstream_url === undefined && body.content === undefined) {
    throw invalid('upstream_url', 'is required, unless content is given');
  }
  const columns = await checkedColumns(services, body);
  const needsAccount = await lacksAccount(services, body.pay_to);
  const identity = { id: newId(SOURCES[source].prefix), org_id: caller.orgId, kind: source };
  const created = await call.commit(async (tx) => {
    const row = await insertResource(tx, { ...identity, ...columns });
    requireCoherent(row, body);
    if (needsAccount) await orderAccount(tx, row);
    return present(call, row);
  });
  await createAccounts(services, created.id);
  return created;
}

async function update(call: Call<schemas.ResourceChange>, source: Source): Promise<schemas.Resource> {
  const { services, body } = call;
  const before = await find(services.db, call, source);
  const columns = await checkedColumns(services, body);

  const needsAccount = await lacksAccount(services, body.pay_to);
  const row = await call
    .commit(async (tx) => {
      const changed = await tx.first<ResourceRow>(
        sql`update resources set ${assignments({ org_id: before.org_id, ...columns })} where id = ${before.id} returning ${RESOURCE_COLUMNS}`,
      );
      if (!changed) throw notFound(source, before.id);
      requireCoherent(changed, body);
      if (needsAccount) await orderAccount(tx, changed);
      return changed;
    })
    .catch((error) => {
      throw sqlState(error) === UNIQUE_VIOLATION ? slugTaken(body.slug) : error;
    });
  await createAccounts(services, row.id);
  return present(call, row);
}

function remove(call: Call, source: Source): Promise<Deleted> {
  return call.commit(async (tx) => {
    const { id } = await find(tx, call, source, sql`for update`);
    const topUp = await tx.first(sql`
      select from sales
      where org_id = ${call.caller.orgId} and status = 'pending' and source_id = ${id} and credits > 0`);
    if (topUp)
      throw conflict('topup_pending', 'A top-up of this endpoint is being settled. Try again shortly.');
    await tx.run(sql`delete from resources where id = ${id}`);
    return { id, deleted: true };
  });
}

async function editableResource(call: Call, db: Queryable, source: Source): Promise<Editable> {
  const row = await find(db, call, source);
  const shown = present(call, row);
  // It is sealed anew whenever it is set.
  const { content } = await db.one<{ content: string | null }>(
    sql`select right(content, 32) as content from resources where id = ${row.id}`,
  );
  return {
    ...editableOf({ ...shown, ...{ pay_to: shown.pay_to_addresses } }, schemas.updateEndpoint),
    secrets: { content, upstream_headers: upstreamHeadersOf(call.services.vault, row) },
  };
}

export function resourceRoutes(source: Source): Route[] {
  const { noun, ...given } = SOURCES[source];
  const path = `/v1/${source}s`;
  const common = {
    access: 'admin',
    secret: { urlField: 'upstream_url' },
    path: `${path}/{id}`,
    answer: schemas.resource,
  } as const;
  const editable = (call: Call, db: Queryable): Promise<Editable> => editableResource(call, db, source);
  return [
    route<schemas.NewResource, unknown, schemas.Resource>({
      ...common,
      method: 'post',
      path,
      name: `${source}s.create`,
      summary: `Put ${noun} on sale`,
      body: given.create,
      handle: (call) => create(call, source),
    }),
    route({
      ...common,
      method: 'get',
      path,
      name: `${source}s.list`,
      summary: `List ${source}s`,
      query: given.query,
      answer: pageOf(schemas.resource),
      handle(call: Call<unknown, PageQuery & { kind?: string }>) {
        const { services, caller, query } = call;
        const select = sql`${selectResources(source)} and org_id = ${caller.orgId} ${andEqual('kind', query.kind)}`;
        return readPage(services.db, { select, query, present: (row: ResourceRow) => present(call, row) });
      },
    }),
    route({
      ...common,
      method: 'get',
      name: `${source}s.get`,
      summary: `Read ${noun}`,
      editable,
      handle: async (call) => present(call, await find(call.services.db, call, source)),
    }),
    route<schemas.ResourceChange, unknown, schemas.Resource>({
      ...common,
      method: 'patch',
      name: `${source}s.update`,
      summary: `Change ${noun}`,
      editable,
      body: given.update,
      handle: (call) => update(call, source),
    }),
    route({
      ...common,
      method: 'delete',
      name: `${source}s.delete`,
      summary: `Delete ${noun}; its sales are kept`,
      answer: deleted,
      editable,
      handle: (call) => remove(call, source),
    }),
  ];
}
