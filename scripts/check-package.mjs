// Installs Purser into an empty project, from this repository's git URL and then from `npm pack`, and uses it there:
// `purser dev` must play its tour, and a program that imports the SDK must type-check and pay.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';

const START_TIMEOUT_MS = 300_000;
const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'purser-package-'));

const CONSUMER = `
import { Purser } from 'purser/sdk';
const purser = new Purser();
const payment = await purser.payments.create({
  agent_id: 'researcher',
  to: '9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM',
  amount: '0.10',
  endpoint: 'https://api.example.com/search',
});
// @ts-expect-error The SDK's types must be real ones, under which this field does not exist.
payment.no_such_field;
console.log(payment.status);
`;

/**
 * @param {string} cwd
 * @param {string} command
 * @param {string[]} args
 */
function run(cwd, command, args, env = {}) {
  return execFileSync(command, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
}

/** @param {string} folder */
async function runMainJob(folder) {
  const dev = spawn(join(folder, 'node_modules/.bin/purser'), ['dev', '--port', '0'], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(dev, 'close');
  let output = '';
  dev.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  try {
    const ready = join(folder, '.purser', 'dev.json');
    for (const deadline = Date.now() + START_TIMEOUT_MS; !existsSync(ready); await sleep(200)) {
      assert(dev.exitCode === null && Date.now() < deadline, `purser dev did not start:\n${output}`);
    }
    const { apiUrl, apiKey } = JSON.parse(readFileSync(ready, 'utf8'));
    assert.equal(
      run(folder, 'node', ['consumer.mjs'], { PURSER_URL: apiUrl, PURSER_API_KEY: apiKey }),
      'settled\n',
    );
    for (const path of ['/dashboard', '/dashboard/assets/main.js', '/openapi.json']) {
      assert.equal((await fetch(apiUrl + path)).status, 200, path);
    }
  } finally {
    dev.kill('SIGINT');
    await exited;
  }
  assert.match(output, /payment\.settled.*verified[\s\S]*payment\.blocked.*verified/);
  assert.equal(dev.exitCode, 0);
}

/**
 * @param {string} name
 * @param {string} source
 */
async function check(name, source) {
  console.log(`Installing from ${name}`);
  const folder = join(scratch, 'project');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{}');
  writeFileSync(join(folder, 'consumer.mjs'), CONSUMER);
  run(folder, 'npm', ['install', '--loglevel=error', '--no-audit', '--no-fund', '--prefer-offline', source]);
  const options = [
    '--noEmit',
    '--strict',
    '--allowJs',
    '--checkJs',
    '--skipLibCheck',
    '--module',
    'nodenext',
  ];
  execFileSync(join(root, 'node_modules/.bin/tsc'), [...options, 'consumer.mjs'], {
    cwd: folder,
    stdio: 'inherit',
  });
  await runMainJob(folder);
  // The dependencies stay, since the next install would fetch the same ones.
  for (const made of [
    '.purser',
    'package-lock.json',
    'node_modules/.package-lock.json',
    'node_modules/purser',
  ])
    rmSync(join(folder, made), { recursive: true });
  console.log(`Purser runs when installed from ${name}`);
}

try {
  run(root, 'npm', ['pack', '--loglevel=error', '--pack-destination', scratch]);
  const [tarball] = readdirSync(scratch);
  await check('git', `git+${pathToFileURL(root)}`);
  await check('tarball', join(scratch, tarball));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
