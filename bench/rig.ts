import { rmSync } from 'node:fs';
import { type Running, withCleanup } from '../cli/lifecycle.js';
import { type Endpoints, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../tests/support/cli.js';

export interface Rig extends Endpoints {
  /** Replaces the worker with a new process, and answers its id. */
  restartWorker(env?: Record<string, string>): Promise<number>;
}

/** The production processes, one API and one worker, on new servers with their durable settings. */
export function startRig(): Promise<Running<Rig>> {
  return withCleanup(async (onStop) => {
    const dataDir = temporaryFolder();
    onStop(() => rmSync(dataDir, { recursive: true }));
    const infra = await spawnDev(dataDir, ['--infra-only'], {
      PURSER_RATE_LIMIT: '100000',
      PURSER_DEPOSIT_POLL_SECONDS: '5',
    });
    onStop(infra.stop);
    const api = await spawnApi(infra.env);
    onStop(api.stop);
    let worker = await spawnWorker(infra.env);
    onStop(() => worker.stop());

    async function restartWorker(env: Record<string, string> = {}): Promise<number> {
      await worker.stop();
      worker = await spawnWorker({ ...infra.env, ...env });
      return worker.child.pid ?? 0;
    }
    return { ...infra, apiUrl: api.url, restartWorker };
  });
}
