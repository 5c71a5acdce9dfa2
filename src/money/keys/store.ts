import { randomBytes } from 'node:crypto';
import { newId } from '../../contracts/ids.js';
import type { ApiKey, CreatedKey } from '../../contracts/schemas/key.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { sha256 } from '../../platform/sha256.js';

/** So many random bits that a fast hash is as safe as a slow one. */
const SECRET_BYTES = 24;
const HINT_LENGTH = 4;

export interface KeyRow {
  id: string;
  org_id: string;
  wallet_id: string | null;
  agent_id: string | null;
  name: string | null;
  key_hint: string;
  revoked_at: Date | null;
  created_at: Date;
}

export const SELECT_KEYS = sql`
  select k.id, k.org_id, k.wallet_id, w.agent_id, k.name, k.key_hint, k.revoked_at, k.created_at
  from api_keys k left join wallets w on w.id = k.wallet_id`;

export function presentKey(row: KeyRow): ApiKey {
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    role: row.wallet_id ? 'agent' : 'admin',
    agent_id: row.agent_id,
    name: row.name,
    key_hint: row.key_hint,
    revoked_at: row.revoked_at?.toISOString() ?? null,
  };
}

export async function issueKey(
  db: Queryable,
  { orgId, walletId = null, name = null }: { orgId: string; walletId?: string | null; name?: string | null },
): Promise<CreatedKey> {
  const id = newId('key');
  const key = `purser_${walletId ? 'agent' : 'admin'}_${randomBytes(SECRET_BYTES).toString('hex')}`;
  await db.run(sql`
    insert into api_keys (id, org_id, wallet_id, name, key_hash, key_hint)
    values (${id}, ${orgId}, ${walletId}, ${name}, ${sha256(key)}, ${key.slice(-HINT_LENGTH)})`);
  return { ...presentKey(await db.one<KeyRow>(sql`${SELECT_KEYS} where k.id = ${id}`)), key };
}

export function findLiveKey(db: Queryable, key: string): Promise<KeyRow | undefined> {
  return db.first<KeyRow>(sql`${SELECT_KEYS} where k.key_hash = ${sha256(key)} and k.revoked_at is null`);
}
