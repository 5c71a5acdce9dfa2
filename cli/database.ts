import { setClock } from '../src/platform/clock.js';
import { type Database, openDatabase, sql } from '../src/platform/db/database.js';
import { requireCurrentSchema } from '../src/platform/db/migrate.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';
import { createVault } from '../src/platform/secrets.js';
import type { KeyStore } from '../src/store/org-keys.js';
import type { Settings } from './settings.js';
import { openMasterKey, TRANSIT_SETTINGS, transitOf } from './transit.js';

/** Opens the database, of whatever schema. */
export async function reachDatabase(url: string, log: Log, poolSize?: number): Promise<Database> {
  const db = openDatabase(url, log, poolSize);
  try {
    await db.run(sql`select 1`);
    return db;
  } catch (error) {
    await db.close();
    throw new SetupError(
      `The database cannot be opened (${describeError(error)}). Check DATABASE_URL, and that Postgres is running.`,
    );
  }
}

export const STORE_SETTINGS = [
  'DATABASE_URL',
  'PURSER_DATABASE_POOL',
  'PURSER_MASTER_KEY',
  'PURSER_PREVIOUS_MASTER_KEYS',
  ...TRANSIT_SETTINGS,
] as const;

/** Opens the database, and makes sure that it is migrated and that the master key is the one that sealed it. */
export async function openStore(
  settings: Pick<Settings, (typeof STORE_SETTINGS)[number]>,
  log: Log,
): Promise<KeyStore & { db: Database }> {
  const open = (key: Buffer | string): Promise<Buffer> => openMasterKey(settings, key);
  const transit = transitOf(settings);
  const vault = createVault(
    await open(settings.PURSER_MASTER_KEY),
    await Promise.all(settings.PURSER_PREVIOUS_MASTER_KEYS.map(open)),
  );
  const db = await reachDatabase(settings.DATABASE_URL, log, settings.PURSER_DATABASE_POOL);
  try {
    await requireCurrentSchema(db);
    await setClock(db);
    const oldest = await db.first<{ sealed: string }>(
      sql`select coalesce(owner_key, key_check) as sealed from organisations order by id limit 1`,
    );
    if (oldest) vault.open(oldest.sealed);
    return { db, vault, transit };
  } catch (error) {
    await db.close();
    throw error;
  }
}
