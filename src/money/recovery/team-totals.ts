import { formatAmount } from '../../contracts/amount.js';
import type { Mismatch } from '../../networks/audit.js';
import type { Queryable } from '../../platform/db/database.js';
import { sql } from '../../platform/db/database.js';

/** Compares what a wallet counts against teams' budgets with its spends and gaps, in one snapshot. */
export async function compareTeamTotals(db: Queryable, orgId: string, walletId: string): Promise<Mismatch[]> {
  const differing = await db.rows<{ team: string; period: string; stored: bigint; actual: bigint }>(sql`
    with counted as (
      select team_id, state, charged_at, amount from spends
      where team_id is not null and id in (
        select id from payments where wallet_id = ${walletId} union all select id from escrows where wallet_id = ${walletId})
      union all select team_id, 'charged', charged_at, amount from ledger_gaps where wallet_id = ${walletId}
    )
    select name as team, period, sum(stored)::bigint as stored, sum(actual)::bigint as actual
    from teams join (
      select team_id, period, start, amount as stored, 0 as actual from team_spending where wallet_id = ${walletId}
      union all select team_id, period, start, 0, amount from counted, periods_of_spend(state, charged_at)
    ) both_ways on team_id = teams.id
    where org_id = ${orgId} group by teams.id, period, start having sum(stored) <> sum(actual)`);
  return differing.map(({ team, period, stored, actual }) => ({
    field: 'team_spend',
    message: `it counts ${formatAmount(stored)} against the team ${JSON.stringify(team)} (${period}), but ${formatAmount(actual)} by its spends`,
  }));
}
