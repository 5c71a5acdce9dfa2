import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { withCleanup } from '../../cli/lifecycle.js';
import { readSettings } from '../../cli/settings.js';
import { TRANSIT_SETTINGS, transitOf } from '../../cli/transit.js';
import { startBaseProxy } from '../support/base-proxy.js';
import { runPurser, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../support/cli.js';
import { startOpenBao } from '../support/openbao.js';
import { startRpcProxy } from '../support/rpc-proxy.js';

/** One address for API processes whose ports change, as a load balancer gives. */
async function startFront(urls: () => string[]) {
  let turn = 0;
  const server = createServer((client) => {
    const { hostname, port } = new URL(urls()[turn++ % urls().length]);
    pipeline(client, connect(Number(port), hostname), client, () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}

/**
 * Two API processes and two workers, which sign in OpenBao and reach the chains of a `purser dev --infra-only` through
 * proxies. `amend` can lead them to other servers.
 */
export function startCluster(
  seed: number,
  { networks = 'solana,base', amend = async (endpoints, _onStop) => endpoints } = {},
) {
  return withCleanup(async (onStop) => {
    const dataDir = temporaryFolder();
    if (!process.env.PURSER_TEST_KEEP) onStop(() => rmSync(dataDir, { recursive: true }));
    const startDev = () => spawnDev(dataDir, ['--infra-only', '--networks', networks]);
    const state = { dev: await startDev() };
    onStop(() => state.dev.stop());
    const [firstEnv, bao] = [state.dev.env, await startOpenBao()];
    onStop(bao.stop);
    const endpoints = await amend({ ...state.dev, env: { ...firstEnv, ...bao.env } }, onStop);
    const proxy = endpoints.rpcUrl && (await startRpcProxy(endpoints.rpcUrl, { seed }));
    if (proxy) onStop(proxy.close);
    const baseProxy = await startBaseProxy(endpoints.baseRpcUrl);
    onStop(baseProxy.close);

    const env = {
      ...endpoints.env,
      SOLANA_RPC_URL: proxy?.url,
      BASE_RPC_URL: baseProxy.url,
      PURSER_RATE_LIMIT: '100000',
      PURSER_LOG_LEVEL: 'info',
    };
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
      if (JSON.stringify(state.dev.env) !== JSON.stringify(firstEnv))
        throw new Error('purser dev came back on other ports');
    }

    const reconciles: string[] = [];
    async function reconcile(...flags: string[]) {
      const args = ['reconcile', '--apply', ...flags];
      const { code, stdout, stderr } = await runPurser(args, env);
      reconciles.push(`${new Date().toISOString()} purser ${args.join(' ')}\n${stdout}`);
      if (code !== 0) throw new Error(`purser ${args.join(' ')} failed:\n${stdout}${stderr}`);
    }

    await startServers();
    const front = await startFront(() => servers.api.map(({ url }) => url));
    onStop(front.close);
    return {
      endpoints: { ...endpoints, apiUrl: servers.api[0].url },
      hasSolana: Boolean(proxy),
      proxy,
      baseProxy,
      bao,
      transit: transitOf(readSettings(bao.env, TRANSIT_SETTINGS)),
      frontUrl: front.url,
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
