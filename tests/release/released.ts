// `npm run test:released`: the clients and data folders of earlier releases, built from their commits, against today's Purser.

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { testInstalled } from '../python/installed.js';
import { installed, REQUIREMENTS } from '../python/tools.js';
import { spawnDev, temporaryFolder } from '../support/cli.js';
import { buildRelease } from './commits.js';
import { upgradeFolderOf } from './released-folder.js';
import { useSdk } from './sdk-program.js';

const RELEASES = [
  { version: '1.0.0', sdk: 'src/sdk' },
  { version: '1.1.0', sdk: 'src/clients/sdk', pythonPage: 'docs/python.md' },
] as const;

const scratch = temporaryFolder();
const dev = await spawnDev(join(scratch, 'data'), ['--no-demo']);
try {
  for (const { version, sdk, pythonPage } of RELEASES) {
    const folder = join(scratch, version);
    buildRelease(version, folder);
    const outfile = join(folder, 'sdk.mjs');
    await build({
      entryPoints: [join(folder, sdk, 'index.ts')],
      outfile,
      bundle: true,
      packages: 'external',
      format: 'esm',
    });
    await useSdk(await import(pathToFileURL(outfile).href), dev);
    console.log(`The SDK of ${version} works`);

    const rails = await upgradeFolderOf(version, folder);
    console.log(`A data folder of ${version} opens, and its open work ends: ${rails.join(', ')}`);

    if (!pythonPage) continue;
    await installed(REQUIREMENTS);
    await testInstalled(dev, {
      client: join(folder, 'clients/python'),
      docsPage: join(folder, pythonPage),
      folder,
    });
    console.log(`The Python client of ${version} passes its own tests`);
  }
} finally {
  await dev.stop();
  rmSync(scratch, { recursive: true });
}
