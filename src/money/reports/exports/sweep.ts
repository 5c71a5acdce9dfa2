import { sql } from '../../../platform/db/database.js';
import type { Services } from '../../services.js';

/** One export can be large, so a call removes only a few. */
const BATCH = 20;

/** Removes finished exports that are past the retention time, with their files. Returns how many. */
export function sweepExports({ db, options }: Pick<Services, 'db' | 'options'>): Promise<number> {
  return db.run(sql`
    delete from exports where id in (
      select id from exports
      where status = 'ready' and created_at < now() - ${options.retentionDays}::float8 * interval '1 day'
      limit ${BATCH} for update skip locked
    )`);
}
