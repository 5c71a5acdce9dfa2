// All organisations pay their fees from one account on each network. Its last part, the reserve, is divided equally
// among them. Each may use all that is above the reserve and its own share, which is renewed only by a top-up.

import type { NetworkName } from '../../contracts/schemas/network.js';
import { type EvmNetwork, WEI_PER_GWEI } from '../../networks/evm.js';
import { type Queryable, type Sql, sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';

export const TODAY = sql`(now() at time zone 'UTC')::date`;

function bookedSince(orgId: Sql, network: Sql, day: Sql): Sql {
  return sql`(
    select coalesce(sum(case ${network} when 'base' then f.base_lamports else f.lamports - f.base_lamports end), 0)
    from fee_days f where f.org_id = ${orgId} and f.day >= ${day})`;
}

/** What is left under the ceiling `c`. */
const LEFT = sql`(c.lamports - ${bookedSince(sql`c.org_id`, sql`c.network`, sql`c.day`)})`;

/** Whether work that is booked or on its way has reached the ceiling `c`. */
export const IS_REACHED = sql`${LEFT} <= (
  select coalesce(sum(k.lamports), 0) from fee_claims k where k.org_id = c.org_id and k.network = c.network and k.expires_at > now())`;

/** Amounts are lamports. An organisation that is alone has nobody to leave a share to. */
async function setCeilings(
  db: Queryable,
  network: NetworkName,
  balance: bigint,
  reserve: bigint,
): Promise<void> {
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

export async function shareFeeReserve({
  db,
  chain,
  options,
}: Pick<Services, 'db' | 'chain' | 'options'>): Promise<void> {
  const account = await chain.account(chain.feePayer.publicKey);
  await setCeilings(db, 'solana', BigInt(account?.lamports ?? 0), options.feeReserve.solana);
}

export async function shareGasReserve(
  { db, options }: Pick<Services, 'db' | 'options'>,
  { relayer }: EvmNetwork,
): Promise<void> {
  const inLamports = (wei: bigint): bigint => (wei * options.solPerEth) / WEI_PER_GWEI;
  await setCeilings(db, 'base', inLamports(await relayer.balance()), inLamports(options.feeReserve.base));
}
