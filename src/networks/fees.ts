import { randomInt } from 'node:crypto';
import type { NetworkName } from '../contracts/schemas/network.js';
import { type Queryable, type Sql, sql } from '../platform/db/database.js';

const SHARDS = 8;

/** What a transaction cost the operator, and who caused it. */
export interface Fee {
  orgId: string;
  /** The id of the work, whose claim on the fee budget ends with this. */
  subject: string;
  lamports: bigint;
  /** Whose account paid it. By default Solana's. */
  network?: NetworkName;
}

/** Books a fee if `once`, a statement that returns a row the first time only, does so. */
export async function bookFee(
  db: Queryable,
  { orgId, subject, lamports, network }: Fee,
  once: Sql = sql`select`,
): Promise<void> {
  await db.run(sql`
    with first_time as (${once}), unclaimed as (delete from fee_claims where subject = ${subject})
    insert into fee_days as total
    select ${orgId}, (now() at time zone 'UTC')::date, ${randomInt(SHARDS)}, ${lamports},
      ${network === 'base' ? lamports : 0n} from first_time
    on conflict (org_id, day, shard) do update
    set lamports = total.lamports + excluded.lamports, base_lamports = total.base_lamports + excluded.base_lamports`);
}
