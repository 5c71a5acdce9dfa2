import { formatAmount } from '../../contracts/amount.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { ApiError } from '../../platform/errors.js';
import { baseTreasuryOf } from '../orgs/base-treasury.js';
import { readOrg } from '../orgs/store.js';
import type { Services } from '../services.js';
import { baseOf } from '../wallets/base-accounts.js';

export interface Treasury {
  address: string;
  balance(): Promise<bigint>;
  /** What of that balance other transfers have a claim on. */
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
  const ofBase = sql`from transfers where org_id = ${orgId} and status = 'pending' and (kind = 'funding' or wallet_id is null) and network = 'base'`;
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

/**
 * Answers a check that the treasury holds an amount, which answers what it holds. The chain has the last word. This
 * only spares a fee, so it does not wait for a node that is unavailable.
 */
export async function fundsCheck(
  services: Services,
  network: NetworkName,
  orgId: string,
): Promise<(tx: Transaction, amount: bigint) => Promise<bigint | undefined>> {
  const treasury = await treasuryOn(services, network, orgId);
  const onChain = await treasury.balance().catch(() => undefined);
  return async (tx, amount) => {
    if (onChain === undefined) return undefined;
    const held = onChain - (await treasury.promised(tx));
    if (held >= amount) return held;
    const message = `The treasury holds ${formatAmount(held)} USDC, and ${formatAmount(amount)} is needed. Send USDC to ${treasury.address}.`;
    throw new ApiError(422, 'insufficient_funds', message);
  };
}
