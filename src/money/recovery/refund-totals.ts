import { formatAmount } from '../../contracts/amount.js';
import type { Mismatch } from '../../networks/audit.js';
import type { Queryable } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';

/** Compares what an organisation's sales count as refunded with their refunds, and those with their prices. */
export async function compareRefunds(db: Queryable, orgId: string): Promise<Mismatch[]> {
  const differing = await db.rows<{ id: string } & Record<'amount' | 'refunded' | 'confirmed', bigint>>(sql`
    select id, amount, refunded, coalesce(confirmed, 0) as confirmed from sales left join (
      select sale_id as id, sum(amount)::bigint as confirmed from transfers
      where sale_id is not null and org_id = ${orgId} and status = 'confirmed' group by sale_id
    ) refunds using (id)
    where org_id = ${orgId} and (refunded <> coalesce(confirmed, 0) or refunded > amount)`);
  return differing.map(({ id, amount, refunded, confirmed }) => ({
    field: 'refunded_amount',
    message: `${id} cost ${formatAmount(amount)} and counts ${formatAmount(refunded)} as refunded, but its refunds come to ${formatAmount(confirmed)}`,
  }));
}
