import type { EvmNetwork } from '../../networks/evm.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import { baseKeyOf, type KeyStore } from './keys.js';
import type { OrgRow } from './store.js';
import { treasuryTransfers } from './store.js';

/** An organisation that a command has created has no address on Base until a server gives it one. */
export async function baseTreasuryOf(
  store: KeyStore,
  base: EvmNetwork,
  org: Pick<OrgRow, 'id' | 'base_address'>,
): Promise<string> {
  if (org.base_address) return org.base_address;
  const address = base.addressOf(await baseKeyOf(store, org.id, org.id));
  await store.db.run(
    sql`update organisations set base_address = ${address} where id = ${org.id} and base_address is null`,
  );
  return address;
}

export interface BaseTreasuryBooks {
  /** Deposited and withdrawn from wallets, less what funded them, what was taken out and what `purser reconcile` found gone. */
  balance: bigint;
  /** Fundings and withdrawals that are on their way. */
  reserved: bigint;
}

export function readBaseTreasury(db: Queryable, orgId: string): Promise<BaseTreasuryBooks> {
  return db.one<BaseTreasuryBooks>(sql`
    select (t.net
      + (select coalesce(sum(amount), 0) from deposits where org_id = o.id and wallet_id is null and network = 'base')
      - (select coalesce(sum(amount), 0) from base_strays where org_id = o.id and payer = o.base_address and booked_as = 'gap')
    )::bigint as balance, t.reserved
    from organisations o, lateral (
      select coalesce(sum(case when kind = 'funding' or wallet_id is null then -amount else amount end) filter (where status = 'confirmed'), 0) as net,
        coalesce(sum(amount) filter (where status = 'pending' and (kind = 'funding' or wallet_id is null)), 0)::bigint as reserved
      from (${treasuryTransfers(orgId)}) transfers
      where network = 'base' and (kind = 'funding' or wallet_id is null or recipient = o.base_address)
    ) t where o.id = ${orgId}`);
}
