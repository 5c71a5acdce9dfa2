import { readdir } from 'node:fs/promises';
import { SetupError } from '../errors.js';
import { packagePath } from '../package-path.js';
import { type Queryable, sql } from './database.js';

const MIGRATIONS = packagePath('src', 'platform', 'db', 'migrations');

/** Brings the schema up to date and returns the names of the migrations applied. Safe to run at once twice. */
export async function migrate(databaseUrl: string): Promise<string[]> {
  const { runner } = await import('node-pg-migrate');
  const ignore = (): void => {};
  const applied = await runner({
    databaseUrl,
    dir: MIGRATIONS,
    direction: 'up',
    migrationsTable: 'migrations',
    advisoryLockMode: 'wait',
    singleTransaction: true,
    logger: { info: ignore, warn: ignore, error: ignore },
  });
  return applied.map((migration) => migration.name);
}

export async function requireCurrentSchema(db: Queryable): Promise<void> {
  const { exists } = await db.one<{ exists: boolean }>(
    sql`select to_regclass('migrations') is not null as exists`,
  );
  const applied = exists ? await db.rows<{ name: string }>(sql`select name from migrations`) : [];
  const missing = (await readdir(MIGRATIONS)).filter(
    (file) => !applied.some(({ name }) => file === `${name}.sql`),
  );
  if (missing.length > 0) {
    throw new SetupError(
      `The database at DATABASE_URL lacks ${missing.length} migration(s). Run: purser migrate`,
    );
  }
}
