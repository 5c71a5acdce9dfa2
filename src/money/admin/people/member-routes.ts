import { newId } from '../../../contracts/ids.js';
import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import * as schemas from '../../../contracts/schemas/member.js';
import { eventsKey } from '../../../events/log/horizon.js';
import type { Queryable } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { conflict, notFound } from '../../../platform/errors.js';
import type { Editable } from '../../../platform/http/edits.js';
import { editableOf } from '../../../platform/http/edits.js';
import type { KeyRow } from '../../orgs/api-keys.js';
import { presentKey, SELECT_KEYS } from '../../orgs/api-keys.js';
import type { MemberRow } from '../../orgs/members.js';
import { confiningTeams, presentMember, SELECT_MEMBERS } from '../../orgs/members.js';
import type { Call, Route } from '../../services.js';
import { route } from '../../services.js';

const MAX_KEYS_LISTED = 1000;

/** `{id}` is an id or an address. */
async function findMember({ caller, param }: Call, db: Queryable): Promise<MemberRow> {
  const name = param('id');
  const row = await db.first<MemberRow>(
    sql`${SELECT_MEMBERS} and org_id = ${caller.orgId} and (id = ${name} or email = ${name.toLowerCase()})`,
  );
  if (!row) throw notFound('member', name);
  return row;
}

const one = {
  path: '/v1/members/{id}',
  access: 'admin',
  editable: async (call: Call, db: Queryable): Promise<Editable> =>
    editableOf(presentMember(await findMember(call, db)), schemas.updateMember),
} as const;

export const memberRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/members',
    name: 'members.create',
    summary: 'Let a person sign in to the dashboard',
    access: 'admin',
    body: schemas.createMember,
    answer: schemas.member,
    handle: ({ caller: { orgId }, body: { email, role, teams }, commit }) =>
      commit(async (tx) => {
        const id = newId('mem');
        const isNew = await tx.run(sql`
          insert into members (id, org_id, email, role, team_ids)
          values (${id}, ${orgId}, ${email}, ${role}, ${await confiningTeams(tx, orgId, role, teams)}) on conflict do nothing`);
        if (!isNew) throw conflict('member_exists', `${email} is a member already.`);
        return presentMember(await tx.one<MemberRow>(sql`${SELECT_MEMBERS} and id = ${id}`));
      }),
  }),
  route({
    method: 'get',
    path: '/v1/members',
    name: 'members.list',
    summary: 'List members',
    access: 'admin',
    query: pageQuery,
    answer: pageOf(schemas.member),
    handle: ({ services, caller, query }) =>
      readPage(services.db, {
        select: sql`${SELECT_MEMBERS} and org_id = ${caller.orgId}`,
        query,
        present: presentMember,
      }),
  }),
  route({
    ...one,
    method: 'get',
    name: 'members.get',
    summary: 'Read a member, by id or address',
    answer: schemas.member,
    handle: async (call) => presentMember(await findMember(call, call.services.db)),
  }),
  route({
    ...one,
    method: 'patch',
    name: 'members.update',
    summary: "Change a member's role or teams, also for the sessions that are open",
    body: schemas.updateMember,
    answer: schemas.member,
    handle: (call) =>
      call.commit(async (tx) => {
        const before = await findMember(call, tx);
        const { role = before.role, teams = before.teams } = call.body;
        const teamIds = await confiningTeams(tx, before.org_id, role, teams);
        tx.write(sql`update members set role = ${role}, team_ids = ${teamIds} where id = ${before.id}`);
        return presentMember(await findMember(call, tx));
      }),
  }),
  route({
    ...one,
    method: 'delete',
    name: 'members.remove',
    summary: "End a member's sessions and streams, and list the keys that they made",
    answer: schemas.removedMember,
    handle: (call) =>
      call.commit(async (tx) => {
        const { id, org_id, email } = await findMember(call, tx);
        tx.write(sql`update members set removed_at = now() where id = ${id}`);
        call.services.changes.publish(tx, eventsKey(org_id));
        const keys = await tx.rows<KeyRow>(sql`
          ${SELECT_KEYS} where k.org_id = ${org_id} and person = ${email} and revoked_at is null and coalesce(expires_at > now(), true)
          order by k.id desc limit ${MAX_KEYS_LISTED}`);
        return { id, deleted: true as const, keys: keys.map(presentKey) };
      }),
  }),
];
