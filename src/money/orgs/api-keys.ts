import { randomBytes } from 'node:crypto';
import { newId } from '../../contracts/ids.js';
import type { Actor } from '../../contracts/schemas/activity.js';
import type { ApiKey, CreatedKey, Role } from '../../contracts/schemas/key.js';
import type { Sql } from '../../platform/db/database.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { sha256 } from '../../platform/sha256.js';
import { teamNamesOf } from '../../store/teams.js';

/** So many random bits that a fast hash is as safe as a slow one. */
const SECRET_BYTES = 24;
const HINT_LENGTH = 4;

export interface KeyRow {
  id: string;
  org_id: string;
  wallet_id: string | null;
  agent_id: string | null;
  name: string | null;
  role: Role;
  key_hint: string;
  team_ids: string[] | null;
  teams: string[] | null;
  created_by: Actor | null;
  /** The address of the member who made it. */
  person: string | null;
  expires_at: Date | null;
  last_used_at: Date | null;
  revoked_at: Date | null;
  created_at: Date;
}

export const SELECT_KEYS = sql`
  select k.id, k.org_id, k.wallet_id, w.agent_id, k.name, k.key_hint, k.revoked_at, k.created_at, k.expires_at, k.last_used_at,
    k.team_ids, ${teamNamesOf(sql`k.team_ids`)} as teams, k.created_by, k.person,
    coalesce(k.role, case when k.wallet_id is null then 'admin' else 'agent' end) as role
  from api_keys k left join wallets w on w.id = k.wallet_id`;

export function presentKey(row: KeyRow): ApiKey {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    role: row.role,
    agent_id: row.agent_id,
    name: row.name,
    key_hint: row.key_hint,
    teams: row.teams,
    created_by: row.created_by,
    revoked_at: row.revoked_at?.toISOString() ?? null,
    expires_at: row.expires_at?.toISOString() ?? null,
    last_used_at: row.last_used_at?.toISOString() ?? null,
  };
}

/** Whether a text has an API key in it, live or not. */
export function holdsKey(text: string): boolean {
  return /purser_[a-z]+_[0-9a-f]{48}/i.test(text);
}

/** 1.0.0 would take a viewer's key for an admin's and honour an expired one, so it must not find them. */
function restrictedHash(key: string): Buffer {
  return sha256(`restricted ${key}`);
}

interface NewKey {
  orgId: string;
  walletId?: string | null;
  role?: Role;
  name?: string | null;
  expiresAt?: Date | null;
  teamIds?: string[] | null;
  createdBy?: Actor;
}

export async function issueKey(
  db: Queryable,
  {
    orgId,
    walletId = null,
    role = walletId ? 'agent' : 'admin',
    name = null,
    expiresAt = null,
    teamIds,
    createdBy,
  }: NewKey,
): Promise<CreatedKey> {
  const id = newId('key');
  const key = `purser_${role}_${randomBytes(SECRET_BYTES).toString('hex')}`;
  const reader = role === 'viewer' || role === 'approver' ? role : null;
  await db.run(sql`
    insert into api_keys (id, org_id, wallet_id, name, key_hash, key_hint, role, expires_at, team_ids, created_by, person)
    values (${id}, ${orgId}, ${walletId}, ${name}, ${reader || expiresAt ? restrictedHash(key) : sha256(key)},
      ${key.slice(-HINT_LENGTH)}, ${reader}, ${expiresAt}, ${teamIds}, ${createdBy}, ${createdBy?.member})`);
  return { ...presentKey(await db.one<KeyRow>(sql`${SELECT_KEYS} where k.id = ${id}`)), key };
}

/** A condition on the key `k`: whether it is this one. */
export function isKey(key: string): Sql {
  return sql`k.key_hash in (${sha256(key)}, ${restrictedHash(key)})`;
}

/** A key that is not revoked. It may have expired. */
export function findLiveKey(db: Queryable, key: string): Promise<KeyRow | undefined> {
  return db.first<KeyRow>(sql`${SELECT_KEYS} where ${isKey(key)} and k.revoked_at is null`);
}
