// What transactions cost the operator. Each fee is a posting in its network's own asset, and `fee_days` totals them.

import { randomInt } from 'node:crypto';
import type { Org } from '../../contracts/schemas/org.js';
import type { BookFee } from '../../networks/fees.js';
import { NETWORKS } from '../../networks/registry.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { andEqual } from '../../platform/db/page.js';

/** A day has several rows, so that payments that land together do not queue for one. */
const SHARDS = 8;

export const TODAY = sql`(now() at time zone 'UTC')::date`;

export const bookFee: BookFee = async (
  db,
  { id, orgId, subject, network, amount, lamports },
  once = sql`select`,
) => {
  const [from, to] = amount < 0n ? ['fees', 'outside'] : ['outside', 'fees'];
  await db.run(sql`
    with first_time as (${once}),
    unclaimed as (delete from fee_claims where subject = ${subject}),
    posted as (
      insert into postings (id, kind, subject_id, network, asset, from_owner, from_pocket, to_owner, to_pocket, amount)
      select ${`fee/${id}`}, 'fee', ${subject}, ${network}, ${NETWORKS[network].feeAsset.name}, ${orgId}, ${from}, ${orgId}, ${to},
        abs(${amount}::bigint)
      from first_time where ${amount !== 0n} on conflict do nothing returning 1
    )
    insert into fee_days as total (org_id, day, shard, network, lamports, amount)
    select ${orgId}, ${TODAY}, ${randomInt(SHARDS)}, ${network}, ${lamports}, ${amount} from posted
    on conflict (org_id, day, shard, network) do update
    set lamports = total.lamports + excluded.lamports, amount = total.amount + excluded.amount`);
};

export type FeeTotals = Omit<Org['fees'], 'by_asset'>;

/** By organisation: of one if it is named, and else of all. */
export async function readFees(db: Queryable, orgId?: string): Promise<Map<string, FeeTotals>> {
  const rows = await db.rows<FeeTotals & { id: string }>(sql`
    select o.id, o.fee_budget::float8 as daily_budget_lamports, coalesce(sum(lamports), 0)::float8 as total_lamports,
      coalesce(sum(lamports) filter (where day = ${TODAY}), 0)::float8 as today_lamports
    from organisations o left join fee_days on org_id = o.id where true ${andEqual('o.id', orgId)} group by o.id`);
  return new Map(rows.map(({ id, ...fees }) => [id, fees]));
}

export async function feesByAsset(db: Queryable, orgId: string): Promise<Org['fees']['by_asset']> {
  const totals = { SOL: '0', ETH: '0', USD: '0' };
  for (const [network, { feeAsset }] of Object.entries(NETWORKS)) {
    const { total } = await db.one<{ total: string }>(sql`
      select trim_scale(coalesce(sum(amount), 0) * ${`1e-${feeAsset.decimals}`}::numeric) as total
      from fee_days where org_id = ${orgId} and network = ${network}`);

    totals[feeAsset.name] = total;
  }
  return totals;
}
