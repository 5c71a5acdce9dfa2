import type { NetworkName } from '../../contracts/schemas/network.js';
import type { EvmNetwork } from '../../networks/evm.js';
import { sql } from '../../platform/db/database.js';
import { invalid, Unavailable } from '../../platform/errors.js';
import { baseTreasuryOf } from '../orgs/base-treasury.js';
import { baseKeyOf, type KeyStore } from '../orgs/keys.js';
import type { OrgRow } from '../orgs/store.js';
import type { Services } from '../services.js';
import { availableIn, readWallet, type WalletRow } from './store.js';

/** For work that was accepted while Base was on. It waits until Base is on again. */
export function baseOf({ base }: Pick<Services, 'base'>): EvmNetwork {
  if (!base) throw new Unavailable('This is work on Base, which is off: set BASE_RPC_URL');
  return base;
}

export function refuseIfOff(
  { base }: Pick<Services, 'base'>,
  network: NetworkName | null | undefined,
  field: string,
): void {
  if (network === 'base' && !base)
    throw invalid(field, 'is on Base, which is off here. The operator turns it on with BASE_RPC_URL');
}

/** Gives every treasury and wallet that lacks one its address on Base. */
export async function provideBaseAddresses(store: KeyStore, base: EvmNetwork): Promise<void> {
  const { db } = store;
  for (const org of await db.rows<OrgRow>(sql`select * from organisations where base_address is null`))
    await baseTreasuryOf(store, base, org);
  for (const { id, org_id } of await db.rows<WalletRow>(
    sql`select id, org_id from wallets where base_address is null`,
  )) {
    const address = base.addressOf(await baseKeyOf(store, org_id, id));
    await db.run(sql`update wallets set base_address = ${address} where id = ${id}`);
  }
}

/**
 * Throws while the chain has less than the books allow for, with `amount` still unsigned. A funding may have been undone
 * by a reorg, or money may have left that a restored database has forgotten, which the logs will show.
 */
export async function requireBookedFunds(
  services: Services,
  before: WalletRow,
  amount: bigint,
): Promise<void> {
  const held = await baseOf(services).balanceOf(before.base_address ?? '');
  const isShort = (wallet: WalletRow): boolean => held < availableIn(wallet, 'base') + amount;
  if (isShort(before) && isShort(await readWallet(services.db, before.id)))
    throw new Unavailable(
      `${before.id} holds less on Base than its books say, and signs nothing until that is explained`,
    );
}
