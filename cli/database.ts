import { type Database, openDatabase, sql } from '../src/platform/db/database.js';
import { requireCurrentSchema } from '../src/platform/db/migrate.js';
import { describeError, SetupError } from '../src/platform/errors.js';
import type { Log } from '../src/platform/log.js';
import { createVault, type Vault } from '../src/platform/secrets.js';
import type { Settings } from './settings.js';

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
] as const;

/** Opens the database, and makes sure that it is migrated and that the master key is the one that sealed it. */
export async function openStore(
  settings: Pick<Settings, (typeof STORE_SETTINGS)[number]>,
  log: Log,
): Promise<{ db: Database; vault: Vault }> {
  const db = await reachDatabase(settings.DATABASE_URL, log, settings.PURSER_DATABASE_POOL);
  const vault = createVault(settings.PURSER_MASTER_KEY, settings.PURSER_PREVIOUS_MASTER_KEYS);
  try {
    await requireCurrentSchema(db);
    const oldest = await db.first<{ owner_key: string }>(
      sql`select owner_key from organisations order by id limit 1`,
    );
    if (oldest) vault.open(oldest.owner_key);
    return { db, vault };
  } catch (error) {
    await db.close();
    throw error;
  }
}
