import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { withCleanup } from '../../cli/lifecycle.js';
import { runPurser, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../support/cli.js';
import { startRpcProxy } from '../support/rpc-proxy.js';

/** Two API processes and two workers, which reach the chain of a `purser dev --infra-only` through a proxy. */
export function startCluster(seed: number) {
  return withCleanup(async (onStop) => {
    const dataDir = temporaryFolder();
    if (!process.env.PURSER_TEST_KEEP) onStop(() => rmSync(dataDir, { recursive: true }));
    const startDev = () => spawnDev(dataDir, ['--infra-only']);
    const state = { dev: await startDev() };
    onStop(() => state.dev.stop());
    const endpoints = state.dev;
    const proxy = await startRpcProxy(endpoints.rpcUrl, { seed });
    onStop(proxy.close);

    const env = { ...endpoints.env, SOLANA_RPC_URL: proxy.url, PURSER_LOG_LEVEL: 'info' };
    const start = { api: () => spawnApi(env), worker: () => spawnWorker(env) };
    const everStarted = [];
    const servers = { api: [], worker: [] };
    onStop(() => Promise.all(everStarted.map((server) => server.stop())));

    async function startServer(kind: 'api' | 'worker', index: number) {
      servers[kind][index] = await start[kind]();
      everStarted.push(servers[kind][index]);
    }
    const startServers = () =>
      Promise.all([0, 1].flatMap((index) => [startServer('api', index), startServer('worker', index)]));

    async function restartDev(whileStopped = () => {}) {
      await state.dev.exited;
      whileStopped();
      state.dev = await startDev();
      if (JSON.stringify(state.dev.env) !== JSON.stringify(endpoints.env))
        throw new Error('purser dev came back on other ports');
    }

    const reconciles: string[] = [];
    async function reconcile() {
      const { code, stdout, stderr } = await runPurser(['reconcile', '--apply'], env);
      reconciles.push(`${new Date().toISOString()} purser reconcile --apply\n${stdout}`);
      if (code !== 0) throw new Error(`purser reconcile --apply failed:\n${stdout}${stderr}`);
    }

    await startServers();
    return {
      endpoints: { ...endpoints, apiUrl: servers.api[0].url },
      proxy,
      servers,
      startServer,
      startServers,
      restartDev,
      reconcile,
      killServers: () =>
        Promise.all([...servers.api, ...servers.worker].map((server) => server.stop('SIGKILL'))),
      killDev: () => state.dev.stop('SIGKILL'),
      pidOf: (name: 'postgres' | 'temporal') =>
        JSON.parse(readFileSync(join(dataDir, `${name}.pid`), 'utf8')).pid,
      /** What the servers that ended without being killed had to say. */
      crashes: () =>
        everStarted
          .filter(({ child }) => child.exitCode !== null)
          .map(({ seen }) => seen.stderr.slice(-2000)),
      log: () => everStarted.map((server) => server.output()).join('') + reconciles.join(''),
    };
  });
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;
