// A test file's own database, namespace and chains. Postgres and Temporal themselves serve the whole run.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { withCleanup } from '../../cli/lifecycle.js';
import { startLocalBase } from '../../src/dev/base/local-base.js';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { bundledProgramId, startLocalChain } from '../../src/dev/chain/local-chain.js';
import { startLocalTempo } from '../../src/dev/tempo/local-tempo.js';
import { withDatabase } from './org.js';
import { createNamespace, withTemporal } from './temporal.js';

/** Undefined outside jest. */
export const sharedServers = process.env.PURSER_TEST_SERVERS && JSON.parse(process.env.PURSER_TEST_SERVERS);

const newName = () => `test_${randomBytes(6).toString('hex')}`;

/** A copy of the migrated template. */
export async function newDatabase() {
  const [name, url] = [newName(), new URL(sharedServers.templateUrl)];
  const run = (statement: string) =>
    withDatabase({ databaseUrl: new URL('/postgres', url).href }, (db) => db.pool.query(statement));
  await run(`create database ${name} template ${url.pathname.slice(1)}`);
  const databaseUrl = new URL(`/${name}`, url).href;
  // It is new, and would pass for a restored copy.
  await withDatabase({ databaseUrl }, (db) =>
    db.pool.query('update database_epoch set identity = database_identity()'),
  );
  return { databaseUrl, stop: () => run(`drop database ${name} with (force)`) };
}

/** Stands in for `startInfrastructure`, but for a test that stops or restores Postgres or Temporal. */
export function joinSharedServers({ dataDir, programPath, slotMs, base: hasBase, tempo: hasTempo }) {
  const { temporalAddress, temporalUiUrl } = sharedServers;
  const temporalNamespace = newName();
  return withCleanup(async (onStop) => {
    const [database, chain, base, tempo] = await Promise.all([
      newDatabase(),
      startLocalChain({ dataDir: join(dataDir, 'chain'), port: 0, programPath, slotMs }),
      hasBase ? startLocalBase({ dataDir, port: 0 }) : undefined,
      hasTempo ? startLocalTempo({ dataDir, port: 0 }) : undefined,
      withTemporal({ temporalAddress, temporalNamespace }, (client) =>
        createNamespace(client, temporalNamespace),
      ),
    ]);
    onStop(() => Promise.all([database.stop(), chain.close(), base?.stop(), tempo?.stop()]));
    return {
      databaseUrl: database.databaseUrl,
      temporalAddress,
      temporalNamespace,
      temporalUiUrl,
      rpcUrl: chain.url,
      programId: await bundledProgramId(),
      usdcMint: USDC_MINT,
      chain,
      base,
      baseRpcUrl: base?.url,
      baseUsdc: base?.usdc,
      tempo,
      tempoRpcUrl: tempo?.url,
      tempoToken: tempo?.usdc,
    };
  });
}
