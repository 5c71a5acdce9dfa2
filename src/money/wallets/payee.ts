import type { Failure } from '../../contracts/schemas/fields.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { Payee } from '../../networks/network.js';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { baseOf } from './base-accounts.js';

/** What the network says of a payee, and what only the books can: an address of ours that is not on the chain yet. */
export async function readPayee(
  { db, network, base }: Pick<Services, 'db' | 'network' | 'base'>,
  address: string,
  afresh = false,
): Promise<Payee> {
  if (networkOf(address) === 'base') return baseOf({ base }).readPayee(address, afresh);
  const payee = await network.readPayee(address, afresh);
  if (payee.problem || payee.canReceive) return payee;
  const isTokenAccount = await db.first(sql`
    select from organisations where token_account = ${address}
    union all select from wallets where token_account = ${address}
    union all select from wallets where float_account = ${address}
    union all select from spends where vault_address = ${address} limit 1`);
  const problem = "is a token account, and USDC sent to it would be lost; give its owner's address";
  return isTokenAccount ? { ...payee, problem } : payee;
}

/** Why USDC must not be sent to a payee, as the payment's failure. */
export function payeeFailure({ problem }: Payee): Failure | undefined {
  return problem ? { code: 'invalid_payee', message: `to: ${problem}` } : undefined;
}
