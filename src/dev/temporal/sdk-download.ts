import { readdir } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Release, TEMPORAL_CLI } from './releases.js';

/**
 * Has Temporal's SDK fetch a release into `folder`. The SDK downloads only in order to start a server,
 * so one is started and stopped.
 */
export async function fetchWithSdk(release: Release, folder: string): Promise<string> {
  const { Runtime } = await import('@temporalio/worker');
  const runtime = Runtime.instance();
  const { version: sdkVersion } = createRequire(import.meta.url)('@temporalio/worker/package.json');
  const common = {
    exe: {
      type: 'cached-download' as const,
      downloadDir: folder,
      version: release.downloadVersion ?? release.version,
      ttl: 24 * 60 * 60 * 1000,
      sdkName: 'sdk-typescript',
      sdkVersion,
    },
    port: null,
    extraArgs: [],
    startupTimeout: 60_000,
  };
  const server = await runtime.createEphemeralServer(
    release === TEMPORAL_CLI
      ? {
          ...common,
          type: 'dev-server',
          ip: '127.0.0.1',
          namespace: 'default',
          ui: false,
          uiPort: null,
          dbFilename: null,
          log: { format: 'pretty', level: 'error' },
        }
      : { ...common, type: 'time-skipping' },
  );
  await runtime.shutdownEphemeralServer(server);

  const name = (await readdir(folder)).find((file) => file.startsWith('temporal'));
  if (!name) throw new Error('the SDK saved no binary');
  return join(folder, name);
}
