import { clock } from '../platform/clock.js';
import { empty, type Queryable, type Sql, sql } from '../platform/db/database.js';
import { KEYS_KEPT_DAYS } from '../platform/http/idempotency.js';
import type { Platform } from '../platform/platform.js';
import { hasForgottenWorkflows } from './forgotten-workflows.js';

/** Nothing is backed up, carried out and restored within this time. */
const JUST_ASKED_MS = 3000;
/** The API keeps its caller waiting for this long. */
const STILL_AWAITED_MS = 30_000;
/** By then the scans have stopped every wallet whose chain is ahead, so a repeat needs no look of its own. */
const REPEATS_CHECKED_MS = 900_000;
const DAY_MS = 86_400_000;

interface Epoch {
  /** When the database was first seen to be a restored copy, in milliseconds since the epoch. */
  since: number;
  started_at: Date;
  /** Whether Temporal has been asked since Postgres started. */
  is_checked: boolean;
}

type Sources = Pick<Platform, 'db' | 'workflows'>;

/**
 * `fresh`: asked a moment ago, of this database. `restored`: it comes from a backup, so it may have been carried out
 * since. `repeat`: asked soon after a restore and under a key, so it may repeat a forgotten request. `old`: a restore that
 * went unnoticed cannot be ruled out.
 */
export type RequestAge = 'fresh' | 'old' | 'repeat' | 'restored';

export function isJustAsked(askedAt: Date): boolean {
  return clock.now() - askedAt.getTime() < JUST_ASKED_MS;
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
      identity = database_identity() as is_current, checked_start = pg_postmaster_start_time() as is_checked
    from database_epoch`);
  if (epoch.is_current) return epoch;
  await db.run(sql`
    update database_epoch set identity = database_identity(), since = now(), safe_height = null, checked_start = pg_postmaster_start_time()
    where identity <> database_identity()`);
  return readEpoch(db);
}

/** The same, and also if its files were put back in place, for which Postgres had to be restarted. */
export async function checkEpoch({ db, workflows }: Sources): Promise<Epoch> {
  const epoch = await readEpoch(db);
  if (epoch.is_checked) return epoch;
  const isRestored = await hasForgottenWorkflows(db, workflows, epoch.since);
  const restored = isRestored ? sql`, since = now(), safe_height = null` : empty;
  await db.run(sql`
    update database_epoch set checked_start = pg_postmaster_start_time() ${restored} where checked_start <> pg_postmaster_start_time()`);
  return readEpoch(db);
}

export async function ageOf(
  sources: Sources,
  { asked_at, is_keyed }: { asked_at: Date; is_keyed: boolean },
): Promise<RequestAge> {
  const isNew = isJustAsked(asked_at);
  if (isNew && !is_keyed) return 'fresh';
  const { since, started_at } = await checkEpoch(sources);
  if (!isNew && asked_at.getTime() < since) return 'restored';
  if (is_keyed && asked_at.getTime() < since + REPEATS_CHECKED_MS) return 'repeat';
  return isNew || (asked_at > started_at && clock.now() - asked_at.getTime() < STILL_AWAITED_MS)
    ? 'fresh'
    : 'old';
}

/** Whether a client may still repeat a request whose key a restore forgot. */
export async function wasRestoredLately(db: Queryable): Promise<boolean> {
  return (await readEpoch(db)).since > clock.now() - KEYS_KEPT_DAYS * DAY_MS;
}
