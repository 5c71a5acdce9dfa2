import { formatAmount } from '../../../contracts/amount.js';
import type { ReportQuery, SalesReportRow } from '../../../contracts/schemas/report.js';
import type { Sql } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import type { Call } from '../../services.js';
import { isBookedIn, sumByGroups, THROTTLE_SCAN } from './grouping.js';

type SalesSums = Record<'amount' | 'refunded', bigint> & { count: number };

const VALUES: Record<string, Sql> = {
  source: sql`s.source_slug`,
  route: sql`s.route`,
  payer: sql`s.payer`,
  network: sql`m.network`,
};

/** A refund counts when it was booked, which can be in a later period than its sale. */
export async function reportSales(call: Call<unknown, ReportQuery>): Promise<SalesReportRow[]> {
  const {
    caller: { orgId },
    query,
  } = call;
  const from = sql`(
      select subject_id as sale_id, network, at, case when is_reversal then -amount else amount end as sold, 0 as refunded
      from postings where ${isBookedIn(query)} and ${THROTTLE_SCAN}
        and from_owner = ${orgId} and 'sales' in (from_pocket, to_pocket)
      union all
      select sale_id, p.network, at, 0, case when is_reversal then -p.amount else p.amount end
      from transfers t join postings p using (id)
      where sale_id is not null and org_id = ${orgId} and ${isBookedIn(query)} and ${THROTTLE_SCAN}
    ) m left join sales s on s.id = m.sale_id`;
  const rows = await sumByGroups<SalesSums>(call, {
    from,
    groupValue: (group) => VALUES[group] ?? sql`null`,
    sums: sql`sum(sold)::bigint as amount, sum(sign(sold))::int as count, sum(m.refunded)::bigint as refunded`,
    having: sql`count(*) > 0`,
  });
  return rows.map(({ groups, sums: { amount, count, refunded } }) => ({
    ...groups,
    amount: formatAmount(amount),
    count,
    refunded_amount: formatAmount(refunded),
    revenue: formatAmount(amount - refunded),
  }));
}
