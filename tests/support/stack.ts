import { rmSync } from 'node:fs';
import { devEnvironment } from '../../cli/dev-environment.js';
import { withCleanup } from '../../cli/lifecycle.js';
import { openServices } from '../../cli/services.js';
import { readServerSettings } from '../../cli/settings.js';
import { startApi } from '../../cli/start-api.js';
import { startWorker } from '../../cli/start-worker.js';
import { readTemporalSettings } from '../../cli/temporal.js';
import { SEARCH_ATTRIBUTES } from '../../src/contracts/workflows/temporal.js';
import { seedDevOrg } from '../../src/dev/credentials.js';
import { startInfrastructure } from '../../src/dev/infrastructure.js';
import { migrate } from '../../src/platform/db/migrate.js';
import { createLog } from '../../src/platform/log.js';
import { startBaseProxy } from './base-proxy.js';
import { temporaryFolder } from './cli.js';
import { withDatabase } from './org.js';
import { jobsOf } from './product/money.js';
import { startRpcProxy } from './rpc-proxy.js';
import { joinSharedServers, sharedServers } from './servers.js';

interface StackOptions {
  settings?: Record<string, string>;
  worker?: boolean;
  /** The only background jobs that run, if the test itself says when to sweep and to look for deposits. */
  jobs?: string[];
  /** A data folder that the caller fills and removes. The stack then has a Postgres and a Temporal of its own. */
  dataDir?: string;
  /** SQL that fills the database before it is migrated. */
  dump?: string;
  /** Another build of the program. */
  programPath?: string;
  /** How long a slot of the chain lasts. */
  slotMs?: number;
  /** Turns Base on. Purser reaches it through `baseProxy`. */
  base?: boolean;
  /** The same for Tempo, through `tempoProxy`. */
  tempo?: boolean;
}

/**
 * A Purser of a test file's own, in this process, for tests that move the chain's clock, inject RPC faults or
 * change settings. It reaches the chain through `proxy`, as do processes spawned with `env`; `rpcUrl` is the
 * chain itself. With `worker: false` nothing runs workflows until the test starts a worker.
 */
export function startStack({
  settings = {},
  worker = true,
  jobs,
  dataDir: given,
  dump,
  slotMs,
  base,
  tempo,
  programPath = process.env.PURSER_PROGRAM_SO,
}: StackOptions = {}) {
  return withCleanup(async (onStop) => {
    const dataDir = given ?? temporaryFolder();
    if (!given) onStop(() => rmSync(dataDir, { recursive: true, force: true }));
    const start = given || !sharedServers ? startInfrastructure : joinSharedServers;
    const infra = await start({
      dataDir,
      port: 0,
      searchAttributes: SEARCH_ATTRIBUTES,
      programPath,
      slotMs,
      base,
      tempo,
    });
    onStop(infra.stop);
    const proxy = await startRpcProxy(infra.rpcUrl, { slotMs });
    onStop(proxy.close);
    const baseProxy = infra.baseRpcUrl ? await startBaseProxy(infra.baseRpcUrl) : undefined;
    onStop(() => baseProxy?.close());
    const tempoProxy = infra.tempoRpcUrl ? await startBaseProxy(infra.tempoRpcUrl) : undefined;
    onStop(() => tempoProxy?.close());
    if (dump) await withDatabase(infra, (db) => db.pool.query(dump));
    await migrate(infra.databaseUrl);

    const env = {
      ...devEnvironment(infra, dataDir, {}),
      SOLANA_RPC_URL: proxy.url,
      ...(baseProxy && { BASE_RPC_URL: baseProxy.url }),
      ...(tempoProxy && { TEMPO_RPC_URL: tempoProxy.url }),
      PURSER_DEPOSIT_POLL_SECONDS: '1',
      PURSER_LEDGER_INTERVAL_SECONDS: '1',
      ...settings,
    };
    const temporal = readTemporalSettings(env);
    const logLines: string[] = [];
    const log = createLog('info', { write: (line) => logLines.push(line) });
    const { stop, ...opened } = await openServices(readServerSettings(env), temporal, log);
    const { services } = opened;
    onStop(stop);
    const { apiKey } = await seedDevOrg(opened, dataDir, infra);
    const wanted = jobsOf(services).filter(({ name }) => jobs?.includes(name) ?? true);
    if (worker) onStop((await startWorker(services, temporal, wanted)).stop);
    const api = await startApi(services, { host: '127.0.0.1', port: 0 });
    onStop(api.stop);
    return {
      ...infra,
      dataDir,
      apiUrl: api.url,
      apiKey,
      env,
      ...opened,
      proxy,
      baseProxy,
      tempoProxy,
      logLines,
    };
  });
}
