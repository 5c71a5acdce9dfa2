import type { EvmNetwork } from '../networks/evm.js';
import { sql } from '../platform/db/database.js';
import { SetupError, unlessUnavailable } from '../platform/errors.js';
import type { Services } from './services.js';
import { provideBaseAddresses } from './wallets/base-accounts.js';

/** Runs at every start with Base on. The cursor comes first, so that no address is known before its deposits are watched. */
export async function turnOnBase(
  { chain, ...store }: Pick<Services, 'db' | 'vault' | 'transit' | 'chain'>,
  base: EvmNetwork,
): Promise<void> {
  if (!(await chain.supports('append_batch')))
    throw new SetupError(
      'Payments on Base are entered in the compact ledger, which the deployed program lacks. Run: purser program deploy',
    );
  const { db } = store;
  const { chainId } = base.market;
  await db.run(
    sql`insert into base_cursor (chain_id, block) values (${chainId}, ${await base.height('safe')}) on conflict do nothing`,
  );
  const { chain_id } = await db.one<{ chain_id: bigint }>(sql`select chain_id from base_cursor`);
  if (Number(chain_id) !== chainId)
    throw new SetupError(
      `BASE_RPC_URL names a node of chain ${chainId}, and this database keeps the books of chain ${chain_id}.`,
    );
  await provideBaseAddresses(store, base).catch(unlessUnavailable);
}
