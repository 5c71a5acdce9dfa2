// Starts the Postgres and the Temporal on which each `startStack` gets a database and a namespace of its own.
import { chmodSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SEARCH_ATTRIBUTES } from '../../../dist/src/contracts/workflows/temporal.js';
import { startPostgres } from '../../../dist/src/dev/postgres/server.js';
import { startTemporal } from '../../../dist/src/dev/temporal/server.js';
import { migrate } from '../../../dist/src/platform/db/migrate.js';

export default async function setUp() {
  const dataDir = mkdtempSync(join(tmpdir(), 'purser-test-'));
  chmodSync(dataDir, 0o755);
  const [postgres, temporal] = await Promise.all([
    startPostgres({ dataDir, port: 0 }).then(async (server) => {
      await migrate(server.databaseUrl);
      return server;
    }),
    startTemporal({ dataDir, port: 0, uiPort: 0, searchAttributes: SEARCH_ATTRIBUTES }),
  ]);
  globalThis.sharedServers = { dataDir, postgres, temporal };
  process.env.PURSER_TEST_SERVERS = JSON.stringify({
    templateUrl: postgres.databaseUrl,
    temporalAddress: temporal.address,
    temporalUiUrl: temporal.uiUrl,
  });
}
