import { rmSync } from 'node:fs';
import { type Running, withCleanup } from '../cli/lifecycle.js';
import { migrate } from '../src/platform/db/migrate.js';
import { type Endpoints, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../tests/support/cli.js';
import { withDatabase } from '../tests/support/org.js';
import { createNamespace, withTemporal } from '../tests/support/temporal.js';

const TWIN = 'twin';

export const BASE_BLOCK_MS = 200;

export interface Rig extends Endpoints {
  /** Replaces the worker with a new process, and returns its id. */
  restartWorker(env?: Record<string, string>): Promise<number>;
  /** The same for the API, and returns its URL. */
  restartApi(env: Record<string, string>): Promise<string>;
  apiPid(): number;
}

function startProcesses(servers: Endpoints): Promise<Running<Rig>> {
  return withCleanup(async (onStop) => {
    let api = await spawnApi(servers.env);
    onStop(() => api.stop());
    let worker = await spawnWorker(servers.env);
    onStop(() => worker.stop());

    async function restartWorker(env: Record<string, string> = {}): Promise<number> {
      await worker.stop();
      worker = await spawnWorker({ ...servers.env, ...env });
      return worker.child.pid ?? 0;
    }

    async function restartApi(env: Record<string, string>): Promise<string> {
      await api.stop();
      api = await spawnApi({ ...servers.env, ...env });
      return api.url;
    }
    return { ...servers, apiUrl: api.url, restartWorker, restartApi, apiPid: () => api.child.pid ?? 0 };
  });
}

/** The production processes, one API and one worker, on new servers with their durable settings. */
export function startRig(networks = 'solana,base'): Promise<Running<Rig>> {
  return withCleanup(async (onStop) => {
    const dataDir = temporaryFolder();
    onStop(() => rmSync(dataDir, { recursive: true }));
    const servers = await spawnDev(dataDir, ['--infra-only', '--networks', networks], {
      PURSER_RATE_LIMIT: '100000',
      PURSER_DEPOSIT_POLL_SECONDS: '5',
      PURSER_LEDGER_INTERVAL_SECONDS: '60',
      PURSER_BASE_BLOCK_MS: String(BASE_BLOCK_MS),
    });
    onStop(servers.stop);
    const rig = await startProcesses(servers);
    onStop(rig.stop);
    return rig;
  });
}

/** A second installation on the rig's servers, with a database, a namespace and processes of its own. */
export async function startTwin(rig: Rig): Promise<Running<Rig>> {
  const databaseUrl = new URL(`/${TWIN}`, rig.databaseUrl).href;
  await withDatabase(rig, (db) => db.pool.query(`create database ${TWIN}`));
  await migrate(databaseUrl);
  await withTemporal(rig, (client) => createNamespace(client, TWIN));
  const env = { ...rig.env, DATABASE_URL: databaseUrl, TEMPORAL_NAMESPACE: TWIN };
  return startProcesses({ ...rig, databaseUrl, temporalNamespace: TWIN, env });
}
