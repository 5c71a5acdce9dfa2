// `npm run test:python`: checks the Python client, installs it, and runs its tests against a real Purser and the
// official x402 and MPP sellers. Further arguments go to pytest.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { spawnDev, temporaryFolder } from '../support/cli.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import { CLIENT, generate, pipInstall, python } from './tools.js';

async function checkSource(folder: string) {
  await generate(folder);
  for (const name of ['models.py', 'resources.py']) {
    const isCurrent = readFileSync(join(folder, name)).equals(readFileSync(join(CLIENT, 'purser', name)));
    assert(isCurrent, `${name} is stale. Run \`npm run generate:python\`.`);
  }
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  assert(
    readFileSync(join(CLIENT, 'pyproject.toml'), 'utf8').includes(`version = "${version}"`),
    `pyproject.toml must have version ${version}.`,
  );
  for (const check of ['ruff check', 'ruff format --check', 'mypy'])
    await python(['-m', ...check.split(' ')]);
}

/** The tests import what pip installs, and not the source. */
async function testInstalled(folder: string) {
  const [source, site] = [join(folder, 'source'), join(folder, 'site')];
  cpSync(CLIENT, source, { recursive: true });
  await pipInstall(site, '--no-deps', source);
  const dev = await spawnDev(join(folder, 'data'), ['--no-demo']);
  try {
    const [x402, mpp] = await Promise.all([startX402Seller(dev), startMppSeller(dev)]);
    const env = {
      PURSER_URL: dev.apiUrl,
      PURSER_API_KEY: dev.apiKey,
      X402_SELLER: x402.url,
      MPP_SELLER: mpp.url,
      DOCS_PAGE: resolve('docs/python.md'),
    };
    await python(['-m', 'pytest', '--quiet', join(source, 'tests'), ...process.argv.slice(2)], {
      env,
      packages: [site],
      cwd: folder,
    });
  } finally {
    await dev.stop();
  }
}

const folder = temporaryFolder();
try {
  await checkSource(folder);
  await testInstalled(folder);
} finally {
  rmSync(folder, { recursive: true });
}
