// What was paid, from the postings that statements show. Escrows are left out, since they stay in the organisation.

import type { z } from 'zod';
import { formatAmount } from '../../../contracts/amount.js';
import type { SpendReportRow } from '../../../contracts/schemas/report.js';
import { METADATA_GROUP, type spendQuery } from '../../../contracts/schemas/report.js';
import { NETWORKS } from '../../../networks/registry.js';
import type { Sql } from '../../../platform/db/database.js';
import { join, raw, sql } from '../../../platform/db/database.js';
import { andAmong, andEqual } from '../../../platform/db/page.js';
import { listedWalletIds, teamFor } from '../../orgs/wallet-access.js';
import { IS_UNDELIVERED } from '../../policy/obstacles.js';
import type { Call } from '../../services.js';
import { isBookedIn, sumByGroups, THROTTLE_SCAN } from './grouping.js';

type SpendSums = Record<'amount' | 'undelivered', bigint> & Record<FeeAsset, string> & { count: number };
type FeeAsset = keyof SpendReportRow['fees'];

const VALUES: Record<string, Sql> = {
  team: sql`t.name`,
  agent: sql`w.agent_id`,
  domain: sql`s.domain`,
  payee: sql`p.payee`,
  network: sql`m.network`,
};

/** A payment's own label, or else its wallet's. */
function groupValue(group: string): Sql {
  const key = METADATA_GROUP.exec(group)?.[1];
  return VALUES[group] ?? sql`coalesce(p.metadata->>${key}, w.metadata->>${key})`;
}

const FEES = Object.values(NETWORKS).map(({ feeAsset: { name, decimals } }) =>
  raw(
    `trim_scale(coalesce(sum(change) filter (where asset = '${name}'), 0) * 1e-${decimals})::text as "${name}"`,
  ),
);

export async function reportSpend(
  call: Call<unknown, z.output<typeof spendQuery>>,
): Promise<SpendReportRow[]> {
  const { services, caller, query } = call;
  const { orgId } = caller;
  const walletIds = await listedWalletIds(call, query.agent_id);
  const team = query.team === undefined ? undefined : await teamFor(services.db, caller, query.team);
  // Postgres leaves out the joins that no group needs. A gap has no spend, and counts for its wallet's team.
  const from = sql`(
      select subject_id, from_owner, kind, network, at, asset,
        case when to_pocket = (case asset when 'USDC' then 'outside' else 'fees' end) then amount else -amount end as change
      from postings where ${isBookedIn(query)} and ${THROTTLE_SCAN} and ${orgId} in (from_owner, to_owner)
        and (kind = 'gap' or (kind in ('payment', 'reversal', 'fee') and starts_with(subject_id, 'pay_')))
    ) m
    left join spends s on s.id = m.subject_id
    left join payments p on p.id = m.subject_id
    left join (select id from payments p where org_id = ${orgId} and ${IS_UNDELIVERED}) undelivered on undelivered.id = m.subject_id
    left join wallets w on w.id = coalesce(s.wallet_id, m.from_owner)
    left join teams t on t.id = case when s.id is null then w.team_id else s.team_id end
    where true ${andAmong('w.id', walletIds)} ${andEqual('t.id', team?.id)}`;
  const rows = await sumByGroups<SpendSums>(call, {
    from,
    groupValue,
    sums: sql`
      coalesce(sum(change) filter (where asset = 'USDC'), 0)::bigint as amount,
      (count(*) filter (where kind = 'payment') - count(*) filter (where kind = 'reversal'))::int as count,
      coalesce(sum(change) filter (where asset = 'USDC' and undelivered.id is not null), 0)::bigint as undelivered, ${join(FEES)}`,
    having: sql`bool_or(asset = 'USDC')`,
  });
  return rows.map(({ groups, sums: { amount, count, undelivered, SOL, ETH, USD } }) => ({
    ...groups,
    amount: formatAmount(amount),
    count,
    undelivered_amount: formatAmount(undelivered),
    fees: { SOL, ETH, USD },
  }));
}
