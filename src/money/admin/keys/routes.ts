import { apiKey, createdKey, createKey, updateKey } from '../../../contracts/schemas/key.js';
import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import { clock } from '../../../platform/clock.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { conflict, invalid, notFound } from '../../../platform/errors.js';
import type { Editable } from '../../../platform/http/edits.js';
import { editableOf } from '../../../platform/http/edits.js';
import { lockWallet, refuseIfArchived } from '../../../store/wallets.js';
import { issueKey, type KeyRow, presentKey, SELECT_KEYS } from '../../orgs/api-keys.js';
import { confiningTeams } from '../../orgs/members.js';
import { walletFor } from '../../orgs/wallet-access.js';
import type { Call } from '../../services.js';
import { type Route, route } from '../../services.js';
import { refuseLockout, stopWorkOf } from './revoke.js';

async function readKey(db: Queryable, orgId: string, id: string): Promise<KeyRow> {
  const row = await db.first<KeyRow>(sql`${SELECT_KEYS} where k.org_id = ${orgId} and k.id = ${id}`);
  if (!row) throw notFound('key', id);
  return row;
}

/** The key that a path names. Whoever has a scope sees only their own. */
function keyFor({ caller, param }: Call, db: Queryable): Promise<KeyRow> {
  const id = param('id') === 'current' ? caller.keyId : param('id');
  if (caller.walletIds && id !== caller.keyId) throw notFound('key', id);
  return readKey(db, caller.orgId, id);
}

async function editable(call: Call, db: Queryable): Promise<Editable> {
  return editableOf(presentKey(await keyFor(call, db)), updateKey);
}

function requireFuture(date: Date | null | undefined): void {
  if (date && date <= clock.date()) throw invalid('expires_at', 'must lie in the future');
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
        requireFuture(body.expires_at);
        const wallet = body.agent_id ? await walletFor(tx, caller, body.agent_id) : undefined;
        if (wallet) refuseIfArchived(await lockWallet(tx, wallet.id));
        return issueKey(tx, {
          orgId: caller.orgId,
          walletId: wallet?.id,
          role: body.role,
          name: body.name,
          expiresAt: body.expires_at,
          teamIds: await confiningTeams(tx, caller.orgId, body.role, body.teams),
          createdBy: caller.actor,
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
    editable,
    handle: async (call) => presentKey(await keyFor(call, call.services.db)),
  }),
  route({
    method: 'patch',
    path: '/v1/keys/{id}',
    name: 'keys.update',
    summary: "Change a key's name, or when it expires",
    access: 'admin',
    body: updateKey,
    answer: apiKey,
    editable,
    handle: (call) =>
      call.commit(async (tx) => {
        const key = await keyFor(call, tx);
        const { name = key.name, expires_at = key.expires_at } = call.body;
        if (key.revoked_at) throw conflict('key_revoked', 'This key is revoked, and cannot be changed.');
        requireFuture(call.body.expires_at);
        if (expires_at && (!key.expires_at || expires_at < key.expires_at))
          await refuseLockout(tx, key.org_id, key.id);
        tx.write(sql`update api_keys set name = ${name}, expires_at = ${expires_at} where id = ${key.id}`);
        return presentKey({ ...key, name, expires_at });
      }),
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
