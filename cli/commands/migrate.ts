import { migrate as runMigrations } from '../../src/platform/db/migrate.js';
import { createLog } from '../../src/platform/log.js';
import { reachDatabase } from '../database.js';
import { readSettings } from '../settings.js';

export async function migrate(): Promise<void> {
  const { DATABASE_URL } = readSettings(process.env, ['DATABASE_URL']);
  await (await reachDatabase(DATABASE_URL, createLog('error'))).close();
  const applied = await runMigrations(DATABASE_URL);
  console.log(applied.length > 0 ? `Applied ${applied.join(', ')}.` : 'The schema is up to date.');
}
