import { formatAmount } from '../../../contracts/amount.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Transaction } from '../../../platform/db/database.js';
import { lockOn } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import { readAccounts, reservedOn } from '../../../store/accounts.js';
import { readOrg } from '../../../store/orgs.js';
import type { Services } from '../../services.js';

/**
 * Returns a check that the treasury holds an amount, which returns what it holds. The chain has the last word. This only
 * spares a fee, so it does not wait for a node that is unavailable.
 */
export async function fundsCheck(
  { db, networks }: Services,
  name: NetworkName,
  orgId: string,
): Promise<(tx: Transaction, amount: bigint) => Promise<bigint | undefined>> {
  const network = networks.get(name);
  const { address, tokenAccount } = await network.treasuryOf(await readOrg(db, orgId));
  const onChain = await network.balanceOf(tokenAccount).catch(() => undefined);

  async function promised(tx: Transaction): Promise<bigint> {
    if (!network.transfers.staysValid) return 0n;
    tx.write(lockOn(`treasury/${orgId}`));
    return reservedOn(await readAccounts(tx, orgId), name);
  }

  return async (tx, amount) => {
    if (onChain === undefined) return undefined;
    const held = onChain - (await promised(tx));
    if (held >= amount) return held;
    const message = `The treasury holds ${formatAmount(held)} USDC, and ${formatAmount(amount)} is needed. Send USDC to ${address}.`;
    throw new ApiError(422, 'insufficient_funds', message);
  };
}
