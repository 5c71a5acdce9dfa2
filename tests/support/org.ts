import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { type Database, openDatabase } from '../../src/platform/db/database.js';
import { createLog } from '../../src/platform/log.js';
import { createVault } from '../../src/platform/secrets.js';
import type { Transit } from '../../src/platform/transit.js';
import { apiClient } from './api.js';
import type { Endpoints } from './cli.js';
import { insertOrg, issueKey } from './product/money.js';
import { provideSolanaTreasury } from './product/networks.js';

export async function withDatabase<Result>(
  { databaseUrl }: Pick<Endpoints, 'databaseUrl'>,
  work: (db: Database) => Promise<Result>,
) {
  const db = openDatabase(databaseUrl, createLog('silent'), 2);
  return work(db).finally(() => db.close());
}

export function vaultOf({ env }: Pick<Endpoints, 'env'>) {
  return createVault(Buffer.from(env.PURSER_MASTER_KEY, 'hex'));
}

/** An API client for a new organisation whose treasury on Solana holds `treasury` micro-USDC. */
export async function newOrg(stack: Endpoints, treasury = 100_000_000_000n, transit?: Transit) {
  const { org, key } = await withDatabase(stack, async (db) => {
    const org = await insertOrg({ db, vault: vaultOf(stack), transit }, 'Test');
    if (stack.rpcUrl) await provideSolanaTreasury(db, org, stack.usdcMint);
    return { org, key: (await issueKey(db, { orgId: org.id })).key };
  });
  if (stack.rpcUrl && treasury > 0n) await mintUsdc(stack.rpcUrl, org.owner_address, treasury);
  return { ...apiClient(stack.apiUrl, key), id: org.id, treasuryAddress: org.owner_address };
}
