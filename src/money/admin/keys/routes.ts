import { apiKey, createdKey, createKey } from '../../../contracts/schemas/key.js';
import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import { clock } from '../../../platform/clock.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { invalid, notFound } from '../../../platform/errors.js';
import { issueKey, type KeyRow, presentKey, SELECT_KEYS } from '../../orgs/api-keys.js';
import { walletFor } from '../../orgs/wallet-access.js';
import { type Route, route } from '../../services.js';
import { refuseLockout, stopWorkOf } from './revoke.js';

async function readKey(db: Queryable, orgId: string, id: string): Promise<KeyRow> {
  const row = await db.first<KeyRow>(sql`${SELECT_KEYS} where k.org_id = ${orgId} and k.id = ${id}`);
  if (!row) throw notFound('key', id);
  return row;
}

export const keyRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/keys',
    name: 'keys.create',
    summary: 'Create a key for an admin, an approver, a viewer, or the agent of one wallet',
    access: 'admin',
    body: createKey,
    answer: createdKey,
    handle: ({ caller, body, commit }) =>
      commit(async (tx) => {
        if (body.expires_at && body.expires_at <= clock.date())
          throw invalid('expires_at', 'must lie in the future');
        const wallet = body.agent_id ? await walletFor(tx, caller, body.agent_id) : undefined;
        return issueKey(tx, {
          orgId: caller.orgId,
          walletId: wallet?.id,
          role: body.role,
          name: body.name,
          expiresAt: body.expires_at,
        });
      }),
  }),
  route({
    method: 'get',
    path: '/v1/keys',
    name: 'keys.list',
    summary: 'List keys',
    access: 'admin',
    query: pageQuery,
    answer: pageOf(apiKey),
    handle: ({ services, caller, query }) =>
      readPage(services.db, {
        select: sql`${SELECT_KEYS} where k.org_id = ${caller.orgId}`,
        id: 'k.id',
        query,
        present: presentKey,
      }),
  }),
  route({
    method: 'get',
    path: '/v1/keys/{id}',
    name: 'keys.get',
    summary: 'Read a key; "current" is the one that makes the request',
    access: 'agent',
    answer: apiKey,
    async handle({ services, caller, param }) {
      const id = param('id') === 'current' ? caller.keyId : param('id');
      if (caller.wallet && id !== caller.keyId) throw notFound('key', id);
      return presentKey(await readKey(services.db, caller.orgId, id));
    },
  }),
  route({
    method: 'delete',
    path: '/v1/keys/{id}',
    name: 'keys.revoke',
    summary: 'Revoke a key, and fail what it asked for that is still waiting',
    access: 'admin',
    answer: apiKey,
    async handle({ services, caller, param, commit }) {
      const revoked = await commit(async (tx) => {
        await refuseLockout(tx, caller.orgId, param('id'));
        await tx.run(sql`
          update api_keys set revoked_at = now()
          where org_id = ${caller.orgId} and id = ${param('id')} and revoked_at is null`);
        return readKey(tx, caller.orgId, param('id'));
      });
      await stopWorkOf(services, revoked);
      return presentKey(revoked);
    },
  }),
];
