// `npm run test:python`: checks the Python client, installs it, and runs its tests against a real Purser and the
// official x402 and MPP sellers. Further arguments go to pytest.
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { spawnDev, temporaryFolder } from '../support/cli.js';
import { testInstalled } from './installed.js';
import { CLIENT, generate, python } from './tools.js';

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

const folder = temporaryFolder();
try {
  await checkSource(folder);
  const dev = await spawnDev(join(folder, 'data'), ['--no-demo']);
  const docsPage = resolve('docs/reference/python.md');
  await testInstalled(dev, {
    client: CLIENT,
    docsPage,
    folder,
    pytestArguments: process.argv.slice(2),
  }).finally(() => dev.stop());
} finally {
  rmSync(folder, { recursive: true });
}
