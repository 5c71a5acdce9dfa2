import { type Concern, MAX_CONCERNS_NAMED } from '../../../contracts/schemas/overview.js';
import { FAILING_ATTEMPTS } from '../../../events/webhooks/attempts.js';
import { destinationOf } from '../../../events/webhooks/store.js';
import { type Sql, sql } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import type { Caller } from '../../../platform/http/route.js';
import { unlessSlow } from '../../../platform/unless-slow.js';
import { IS_LOW } from '../../orgs/present-wallet.js';
import { IS_REACHED } from '../../policy/fee-reserve.js';
import { IS_UNDELIVERED } from '../../policy/obstacles.js';
import type { Services } from '../../services.js';

/** Each returns an `id` and a `name`. */
function selectsOf({ orgId, walletIds }: Caller): Array<[Concern['kind'], Sql]> {
  const isOwn = sql`org_id = ${orgId} ${andAmong('wallet_id', walletIds)}`;
  const [payments, escrows] = [
    sql`select id, agent_id as name from payments p where ${isOwn}`,
    sql`select id, agent_id as name from escrows where ${isOwn}`,
  ];
  return [
    [
      'failing_webhooks',
      sql`
        select id, destination as name from webhooks w
        where org_id = ${orgId} and ${walletIds === null} and (status = 'degraded' or (status = 'active' and ${FAILING_ATTEMPTS} is not null))`,
    ],
    [
      'undelivered_calls',
      sql`${payments} and ${IS_UNDELIVERED} and settled_at > now() - interval '24 hours'`,
    ],
    ['disputes', sql`${escrows} and status = 'disputed'`],
    [
      'approvals',
      sql`${payments} and status = 'awaiting_approval' union all ${escrows} and status = 'awaiting_approval'`,
    ],
    [
      'low_balances',
      sql`
        select id, agent_id as name from wallets w
        where org_id = ${orgId} ${andAmong('id', walletIds)} and not frozen and archived_at is null and ${IS_LOW}`,
    ],
    [
      'fee_share_used',
      sql`select network as id, initcap(network) as name from fee_ceilings c where org_id = ${orgId} and ${IS_REACHED}`,
    ],
  ];
}

export async function needingAttention(services: Services, caller: Caller): Promise<Concern[]> {
  const { db, vault } = services;
  const payers = Promise.all(services.networks.all.map((network) => unlessSlow(network.feeFunds())));
  const concerns: Concern[] = [];
  for (const [kind, select] of selectsOf(caller)) {
    const rows = await db.rows<{ id: string; name: string; count: number }>(sql`
      select *, (count(*) over ())::int from (${select}) found order by id limit ${MAX_CONCERNS_NAMED}`);
    const subjects = rows.map(({ id, name }) => ({
      id,
      name:
        kind === 'failing_webhooks' ? new URL(destinationOf(vault, { destination: name }).url).host : name,
    }));
    concerns.push({ kind, count: rows[0]?.count ?? 0, subjects });
  }
  const low = (await payers).flatMap((funds) =>
    funds?.isLow ? { id: funds.address, name: funds.text } : [],
  );
  concerns.push({ kind: 'low_fee_payer', count: low.length, subjects: low });
  return concerns.filter(({ count }) => count > 0);
}
