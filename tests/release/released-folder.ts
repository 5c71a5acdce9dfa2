// A release's own `purser dev` fills a data folder and leaves work open on every rail. Today's opens it and finishes that.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { withCleanup } from '../../cli/lifecycle.js';
import { apiClient } from '../support/api.js';
import { startBaseProxy } from '../support/base-proxy.js';
import { purserIn, runPurser, spawnApi, spawnDev, spawnWorker } from '../support/cli.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';
import { startUnfinishedWork } from './unfinished.js';

/** A transaction that was never sent must expire first, which takes a minute. */
const FINISH_MS = 180_000;

async function leaveWorkOpen(version: string, source: string, dataDir: string) {
  const { stop, unfinished } = await withCleanup(async (onStop) => {
    function released(args: string[], env) {
      const child = purserIn(source)(args, env);
      onStop(child.stop);
      return child;
    }
    const endpoints = await spawnDev(dataDir, ['--infra-only'], {}, released);
    const proxy = await startRpcProxy(endpoints.rpcUrl);
    onStop(proxy.close);
    const baseProxy = endpoints.baseRpcUrl && (await startBaseProxy(endpoints.baseRpcUrl));
    if (baseProxy) onStop(baseProxy.close);
    const env = { ...endpoints.env, SOLANA_RPC_URL: proxy.url, BASE_RPC_URL: baseProxy?.url };
    const [api, worker] = await Promise.all([spawnApi(env, released), spawnWorker(env, released)]);

    const org = apiClient(api.url, endpoints.apiKey);
    const work = await withTemporal(endpoints, (client) =>
      startUnfinishedWork(org, { ...endpoints, proxy, baseProxy }, client, version),
    );
    await worker.stop('SIGKILL');
    await work.land();
    for (const { rail, path, status } of work.unfinished)
      assert.notEqual((await org.get(path)).status, status, `"${rail}" has ended too soon`);
    return work;
  });
  await stop();
  return unfinished;
}

/** `source` has the built release. Returns the rails. */
export async function upgradeFolderOf(version: string, source: string) {
  const dataDir = join(source, 'data');
  const unfinished = await leaveWorkOpen(version, source, dataDir);

  const dev = await spawnDev(dataDir);
  try {
    const org = apiClient(dev.apiUrl, dev.apiKey);
    await eventually(async () => {
      for (const { rail, path, status } of unfinished)
        assert.deepEqual([rail, (await org.get(path)).status], [rail, status]);
      return true;
    }, FINISH_MS);
    await withTemporal(dev, ({ workflow }) =>
      Promise.all(unfinished.map(({ workflowId }) => workflow.getHandle(workflowId).result())),
    );
    const audit = await runPurser(['audit'], dev.env);
    assert.equal(audit.code, 0, audit.stdout);
  } finally {
    await dev.stop();
  }
  return unfinished.map(({ rail }) => rail);
}
