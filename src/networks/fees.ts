import { randomInt } from 'node:crypto';
import { type Queryable, type Sql, sql } from '../platform/db/database.js';

const SHARDS = 8;

/** What a transaction cost the operator, and who caused it. */
export interface Fee {
  orgId: string;
  /** The id of the work, whose claim on the fee budget ends with this. */
  subject: string;
  lamports: bigint;
}

/** Books a fee if `once`, a statement that returns a row the first time only, does so. */
export async function bookFee(
  db: Queryable,
  { orgId, subject, lamports }: Fee,
  once: Sql = sql`select`,
): Promise<void> {
  await db.run(sql`
    with first_time as (${once}), unclaimed as (delete from fee_claims where subject = ${subject})
    insert into fee_days as total
    select ${orgId}, (now() at time zone 'UTC')::date, ${randomInt(SHARDS)}, ${lamports} from first_time
    on conflict (org_id, day, shard) do update set lamports = total.lamports + excluded.lamports`);
}
