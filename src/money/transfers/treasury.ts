import type { NetworkName } from '../../contracts/schemas/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { baseTreasuryOf } from '../orgs/base-treasury.js';
import { readOrg } from '../orgs/store.js';
import type { Services } from '../services.js';
import { baseOf } from '../wallets/base-accounts.js';

export interface Treasury {
  address: string;
  balance(): Promise<bigint>;
  /** What of that balance other fundings have a claim on. */
  promised(tx: Transaction): Promise<bigint>;
}

/** Solana refuses a funding that is not covered at once. On Base its authorization would stay live until it expires. */
export async function treasuryOn(services: Services, network: NetworkName, orgId: string): Promise<Treasury> {
  const org = await readOrg(services.db, orgId);
  if (network === 'solana')
    return {
      address: org.owner_address,
      balance: () => services.network.balanceOf(org.token_account),
      promised: async () => 0n,
    };

  const base = baseOf(services);
  const address = await baseTreasuryOf(services, base, org);
  const ofBase = sql`from transfers where org_id = ${orgId} and status = 'pending' and kind = 'funding' and network = 'base'`;
  return {
    address,
    balance: () => base.balanceOf(address),
    async promised(tx) {
      tx.write(sql`select pg_advisory_xact_lock(hashtextextended(${`treasury/${orgId}`}, 0))`);
      return (await tx.one<{ sum: bigint }>(sql`select coalesce(sum(amount), 0)::bigint as sum ${ofBase}`))
        .sum;
    },
  };
}
