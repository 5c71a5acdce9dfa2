// All organisations pay their fees from one account on each network. Its last part, the reserve, is divided equally
// among them. Each may use all that is above the reserve and its own share, which is renewed only by a top-up.

import type { Network } from '../../networks/network.js';
import { type Queryable, type Sql, sql } from '../../platform/db/database.js';
import { TODAY } from '../books/fees.js';

function bookedSince(orgId: Sql, network: Sql, day: Sql): Sql {
  return sql`(
    select coalesce(sum(f.lamports), 0) from fee_days f where f.org_id = ${orgId} and f.network = ${network} and f.day >= ${day})`;
}

/** What is left under the ceiling `c`. */
const LEFT = sql`(c.lamports - ${bookedSince(sql`c.org_id`, sql`c.network`, sql`c.day`)})`;

/** Whether work that is booked or on its way has reached the ceiling `c`. */
export const IS_REACHED = sql`${LEFT} <= (
  select coalesce(sum(k.lamports), 0) from fee_claims k where k.org_id = c.org_id and k.network = c.network and k.expires_at > now())`;

/** An organisation that is alone has nobody to leave a share to. */
export async function shareFeeReserve(db: Queryable, { name: network, feeFunds }: Network): Promise<void> {
  const { lamports: balance, reserveLamports: reserve } = await feeFunds();
  const { count } = await db.one<{ count: bigint }>(sql`select count(*) from organisations`);
  if (count < 2n || reserve === 0n) {
    await db.run(sql`delete from fee_ceilings where network = ${network}`);
    return;
  }
  const share = (reserve + count - 1n) / count;
  const left = balance >= reserve ? sql`${balance - reserve + share}::bigint` : sql`least(${LEFT}, ${share})`;
  await db.run(sql`
    insert into fee_ceilings as stored
    select o.id, ${network}, ${TODAY}, ${bookedSince(sql`o.id`, sql`${network}::text`, TODAY)} + ${left}
    from organisations o left join fee_ceilings c on c.org_id = o.id and c.network = ${network} order by o.id
    on conflict (org_id, network) do update set day = excluded.day, lamports = excluded.lamports
    where (stored.day, stored.lamports) <> (excluded.day, excluded.lamports)`);
}
