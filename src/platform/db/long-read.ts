import type { ApiError } from '../errors.js';
import { describeError } from '../errors.js';
import type { Database, Sql } from './database.js';
import { sql } from './database.js';

interface LongRead {
  seconds: number;
  /** Thrown if it takes longer. */
  tooSlow: ApiError;
  /** Whether it may read whole tables, as a sum over a long period must. */
  mayScan?: boolean;
}

/** For a statement whose best plan, and whose time, depend on what is asked for. */
export async function longRead<Row extends object>(
  db: Database,
  statement: Sql,
  { seconds, tooSlow, mayScan }: LongRead,
): Promise<Row[]> {
  try {
    return await db.transaction((tx) => {
      tx.write(sql`
        select set_config('plan_cache_mode', 'force_custom_plan', true), set_config('statement_timeout', ${`${seconds}s`}, true)`);
      // On one core, so that it leaves the others to payments.
      if (mayScan)
        tx.write(sql`
          select set_config('enable_seqscan', 'on', true), set_config('work_mem', '128MB', true),
            set_config('max_parallel_workers_per_gather', '0', true)`);
      return tx.rows<Row>(statement);
    });
  } catch (error) {
    throw describeError(error).includes('statement timeout') ? tooSlow : error;
  }
}
