import { type Found, MAX_SEARCH_RESULTS } from '../../../contracts/schemas/search.js';
import { hasAddress } from '../../../networks/registry.js';
import { join, type Queryable, raw, sql } from '../../../platform/db/database.js';
import { containing } from '../../../platform/db/page.js';

/** Each has the columns `id`, `org_id` and `wallet_id`. */
const SOURCES: Record<Found['kind'], string> = {
  wallet: 'id, org_id, id from wallets',
  policy: 'id, org_id, null::id from policies',
  payment: 'id, org_id, wallet_id from payments',
  batch: 'id, org_id, wallet_id from payment_batches',
  escrow: 'id, org_id, wallet_id from escrows',
  session: 'id, org_id, wallet_id from sessions',
  transfer: 'id, org_id, wallet_id from transfers',
  deposit: 'id, org_id, wallet_id from deposits',
  resource: 'id, org_id, null::id from resources',
  sale: 'id, org_id, null::id from sales',
  webhook: "id, org_id, null::id from webhooks where status <> 'deleted'",
  event: 'id, org_id, wallet_id from events',
  delivery: 'd.id, w.org_id, null::id from deliveries d join webhooks w on w.id = d.webhook_id',
  export: 'id, org_id, wallet_id from exports',
  key: 'id, org_id, wallet_id from api_keys',
  activity: 'id, org_id, null::id from activity',
  organisation: 'id, id, null::id from organisations',
};

export function findObjects(db: Queryable, orgId: string, q: string): Promise<Found[]> {
  const [, prefix, rest] = /^([a-z]+)_([0-9a-z]{26})$/i.exec(q) ?? [];
  if (!prefix || !rest) {
    return db.rows<Found>(sql`
      select 'wallet' as kind, id, id as wallet_id, agent_id from wallets
      where org_id = ${orgId}
        and (agent_id ilike ${containing(q)} or label ilike ${containing(q)} or ${hasAddress(q)})
      order by agent_id <> ${q}, agent_id limit ${MAX_SEARCH_RESULTS}`);
  }
  const sources = Object.entries(SOURCES).map(([kind, source]) => raw(`(select '${kind}', ${source})`));
  return db.rows<Found>(sql`
    select kind, id, wallet_id, (select agent_id from wallets w where w.id = objects.wallet_id) as agent_id
    from (${join(sources, ' union all ')}) objects (kind, id, org_id, wallet_id)
    where id = ${`${prefix.toLowerCase()}_${rest.toUpperCase()}`} and org_id = ${orgId}`);
}
