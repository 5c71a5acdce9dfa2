// `npm run test:python`: checks the Python client, installs it, and runs its tests against a real Purser and the
// official x402 and MPP sellers. Further arguments go to pytest.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { startBaseMppSeller } from '../support/base-sellers.js';
import { spawnDev, temporaryFolder } from '../support/cli.js';
import { answerAsModel } from '../support/model.js';
import { startReceiver } from '../support/receiver.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import { latch } from '../support/wait.js';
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

/** A model's seller whose path says how it behaves. `free` lets a held stream go on. */
async function startModelSeller(dev) {
  const read = latch();
  const free = await startReceiver((_request, response) => response.end('free', read.open));
  function handle(request, response) {
    const [, conduct] = request.path.split('/');
    if (conduct === 'overloaded') return response.status(503).json({ error: { message: 'Overloaded' } });
    if (conduct === 'moved') return response.redirect(free.url);
    if (conduct === 'cookies') return response.cookie('a', '1').cookie('b', '2').end(request.get('cookie'));
    return answerAsModel(request, response, conduct === 'held' && read.opened);
  }
  return { MODEL_SELLER: (await startBaseMppSeller(dev, { handle })).url, MODEL_GO_ON: free.url };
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
      SOLANA_RPC_URL: dev.rpcUrl,
      PURSER_PROGRAM_ID: dev.programId,
      X402_SELLER: x402.url,
      MPP_SELLER: mpp.url,
      ...(await startModelSeller(dev)),
      DOCS_PAGE: resolve('docs/reference/python.md'),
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
