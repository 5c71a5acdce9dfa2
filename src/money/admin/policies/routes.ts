import { deleted } from '../../../contracts/schemas/fields.js';
import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import { type Policy, policy, policyFields } from '../../../contracts/schemas/policy.js';
import type { Queryable } from '../../../platform/db/database.js';
import { empty, type Sql, sql } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { invalid, notFound } from '../../../platform/errors.js';
import type { Editable } from '../../../platform/http/edits.js';
import { editableOf } from '../../../platform/http/edits.js';
import type { Caller } from '../../../platform/http/route.js';
import type { PolicyRow } from '../../../store/policies.js';
import { presentPolicy } from '../../policy/present.js';
import { type Call, type Route, route } from '../../services.js';
import { createPolicy, deletePolicy, updatePolicy, walletsBehind } from './changes.js';

/** Whoever has a scope sees the policies that bind its wallets. */
function visibleTo({ orgId, walletIds }: Caller): Sql {
  const own = walletIds ? sql`and id in (select policy_id from wallets where id = any(${walletIds}))` : empty;
  return sql`select * from policies where org_id = ${orgId} ${own}`;
}

/** Every field is optional, so a forgotten body would pass for `{}`, and its sender would trust limits that are not set. */
function requireBody({ request }: Call): void {
  const bytes: Buffer | undefined = request.body;
  if (!bytes?.includes('{'))
    throw invalid('body', "is missing; send the policy's fields as JSON, or {} to set none");
}

async function getPolicy({ services, caller, param }: Call, db: Queryable = services.db): Promise<Policy> {
  const row = await db.first<PolicyRow>(sql`${visibleTo(caller)} and id = ${param('id')}`);
  if (!row) throw notFound('policy', param('id'));
  return presentPolicy(row);
}

async function editable(call: Call, db: Queryable): Promise<Editable> {
  return editableOf(await getPolicy(call, db), policyFields);
}

export const policyRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/policies',
    name: 'policies.create',
    summary: 'Create a spend policy',
    access: 'admin',
    body: policyFields,
    answer: policy,
    handle(call) {
      const { services, caller, body } = call;
      requireBody(call);
      return call.commit(async (tx) => presentPolicy(await createPolicy(services, tx, caller.orgId, body)));
    },
  }),
  route({
    method: 'get',
    path: '/v1/policies',
    name: 'policies.list',
    summary: 'List policies',
    access: 'agent',
    query: pageQuery,
    answer: pageOf(policy),
    handle: ({ services, caller, query }) =>
      readPage(services.db, { select: visibleTo(caller), query, present: presentPolicy }),
  }),
  route({
    method: 'get',
    path: '/v1/policies/{id}',
    name: 'policies.get',
    summary: 'Read a policy',
    access: 'agent',
    answer: policy,
    editable,
    handle: getPolicy,
  }),
  route({
    method: 'patch',
    path: '/v1/policies/{id}',
    name: 'policies.update',
    summary: 'Change a policy for every wallet that uses it',
    access: 'admin',
    body: policyFields,
    answer: policy,
    editable,
    waits: true,
    async handle(call) {
      const { services, caller, body } = call;
      requireBody(call);
      const id = call.param('id');
      await call.commit((tx) => updatePolicy(services, tx, { orgId: caller.orgId, id }, body));
      await call.outcome(
        id,
        () => walletsBehind(services.db, id, 1),
        (behind) => behind.length === 0,
      );
      return getPolicy(call);
    },
  }),
  route({
    method: 'delete',
    path: '/v1/policies/{id}',
    name: 'policies.delete',
    summary: 'Delete a policy that no wallet uses',
    access: 'admin',
    answer: deleted,
    editable,
    async handle({ caller, param, commit }) {
      await commit((tx) => deletePolicy(tx, caller.orgId, param('id')));
      return { id: param('id'), deleted: true as const };
    },
  }),
];
