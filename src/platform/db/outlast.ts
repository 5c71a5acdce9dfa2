import { setTimeout as sleep } from 'node:timers/promises';
import { Unavailable } from '../errors.js';
import type { Database } from './database.js';

const RETRY_MS = 500;
const PATIENCE_MS = 600_000;

/** For what exists only in this process's memory, as a paid reply does: tries `write` until Postgres takes it, for ten minutes. */
export async function outlastOutage<Result>(
  db: Database,
  write: (isLate: boolean) => Promise<Result>,
): Promise<Result> {
  const giveUpAt = performance.now() + PATIENCE_MS;
  for (let isLate = false; ; isLate = true) {
    try {
      return await write(isLate);
    } catch (error) {
      if (!(error instanceof Unavailable) || performance.now() > giveUpAt || db.pool.ending) throw error;
      await sleep(RETRY_MS);
    }
  }
}
