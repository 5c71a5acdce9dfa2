import { type Queryable, type Sql, sql } from '../platform/db/database.js';
import { KEYS_KEPT_DAYS } from '../platform/http/idempotency.js';

/** Nothing is backed up, carried out and restored within this time. */
const JUST_ASKED_MS = 3000;
/** The API keeps its caller waiting for this long. */
const STILL_AWAITED_MS = 30_000;
const DAY_MS = 86_400_000;

interface Epoch {
  /** When the database was first seen to be a restored copy, in milliseconds since the epoch. */
  since: number;
  started_at: Date;
}

/**
 * `fresh`: asked a moment ago, of this database. `restored`: it comes from a backup, so it may have been carried out
 * since. `old`: the same cannot be ruled out, since a copy of Postgres's files looks like the original.
 */
export type RequestAge = 'fresh' | 'old' | 'restored';

export function isJustAsked(askedAt: Date): boolean {
  return Date.now() - askedAt.getTime() < JUST_ASKED_MS;
}

/**
 * A condition that holds until the database is restored or fails over. A scan moves its cursor under it, since what the
 * books knew before may be what they now lack.
 */
export async function untilRestored(db: Queryable): Promise<Sql> {
  const { identity } = await db.one<{ identity: string }>(sql`select database_identity() as identity`);
  return sql`database_identity() = ${identity}`;
}

/** Notices that the database is a restored copy. */
export async function readEpoch(db: Queryable): Promise<Epoch> {
  const epoch = await db.one<Epoch & { is_current: boolean }>(sql`
    select (extract(epoch from since) * 1000)::float8 as since, pg_postmaster_start_time() as started_at,
      identity = database_identity() as is_current
    from database_epoch`);
  if (epoch.is_current) return epoch;
  await db.run(sql`
    update database_epoch set identity = database_identity(), since = now(), safe_height = null
    where identity <> database_identity()`);
  return readEpoch(db);
}

export async function ageOf(db: Queryable, askedAt: Date): Promise<RequestAge> {
  if (isJustAsked(askedAt)) return 'fresh';
  const { since, started_at } = await readEpoch(db);
  if (askedAt.getTime() < since) return 'restored';
  return askedAt > started_at && Date.now() - askedAt.getTime() < STILL_AWAITED_MS ? 'fresh' : 'old';
}

/** Whether a client may still repeat a request whose key a restore forgot. */
export async function wasRestoredLately(db: Queryable): Promise<boolean> {
  return (await readEpoch(db)).since > Date.now() - KEYS_KEPT_DAYS * DAY_MS;
}
