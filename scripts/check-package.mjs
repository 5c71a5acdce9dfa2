// Installs Purser into an empty project, from this repository's git URL and then from `npm pack`, and uses it there:
// `purser dev` must play its tour, and a program that imports the SDK must type-check and pay.
// The same program must work with `@purser/sdk` alone, against the production install that the Dockerfile makes.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';

const START_TIMEOUT_MS = 300_000;
const MAX_SDK_KILOBYTES = 9765;
const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'purser-package-'));

const project = join(scratch, 'project');
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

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

/**
 * Runs Purser until `use` is done, which starts once `ready` has been printed. Returns all that it printed.
 * @param {string} main
 * @param {string[]} args
 * @param {string} cwd
 * @param {RegExp} ready
 * @param {(match: RegExpExecArray) => Promise<unknown>} use
 */
async function whileRunning(main, args, cwd, ready, use) {
  const child = spawn(process.execPath, [main, ...args], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'close');
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  try {
    for (const deadline = Date.now() + START_TIMEOUT_MS; !ready.test(output); await sleep(200))
      assert(child.exitCode === null && Date.now() < deadline, `purser ${args[0]} did not start:\n${output}`);
    await use(ready.exec(output));
  } finally {
    child.kill('SIGINT');
    await exited;
  }
  assert.equal(child.exitCode, 0);
  return output;
}

/**
 * Installs a package into a project, and type-checks a program there that imports the SDK by that name.
 * @param {string} folder
 * @param {string} source
 * @param {string} sdk
 */
function install(folder, source, sdk) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{}');
  writeFileSync(join(folder, 'consumer.mjs'), CONSUMER.replace('purser/sdk', sdk));
  run(folder, 'npm', ['install', '--loglevel=error', '--no-audit', '--no-fund', '--prefer-offline', source]);
  const options = '--noEmit --strict --allowJs --checkJs --skipLibCheck --module nodenext'.split(' ');
  execFileSync(join(root, 'node_modules/.bin/tsc'), [...options, 'consumer.mjs'], {
    cwd: folder,
    stdio: 'inherit',
  });
}

/**
 * @param {string} folder
 * @param {string} apiUrl
 */
async function payFrom(folder, apiUrl) {
  const { apiKey } = JSON.parse(readFileSync(join(project, '.purser', 'dev.json'), 'utf8'));
  assert.equal(
    run(folder, 'node', ['consumer.mjs'], { PURSER_URL: apiUrl, PURSER_API_KEY: apiKey }),
    'settled\n',
  );
  for (const path of ['/dashboard', '/dashboard/assets/main.js', '/openapi.json'])
    assert.equal((await fetch(apiUrl + path)).status, 200, path);
}

/**
 * @param {string[]} flags
 * @param {(apiUrl: string) => Promise<unknown>} use
 */
function whileDevRuns(flags, use) {
  const main = join(project, 'node_modules/.bin/purser');
  const ready = /Purser is ready\.\n\n(?: +API +(http\S+))?[\s\S]*Ctrl-C/;
  return whileRunning(main, ['dev', '--port', '0', ...flags], project, ready, async ([, apiUrl]) => {
    while (!existsSync(join(project, '.purser', 'dev.json'))) await sleep(200);
    await use(apiUrl);
  });
}

/**
 * @param {string} name
 * @param {string} source
 */
async function checkServer(name, source) {
  console.log(`Installing from ${name}`);
  // The dependencies stay, since this install would fetch the same ones.
  for (const made of [
    '.purser',
    'package-lock.json',
    'node_modules/.package-lock.json',
    'node_modules/purser',
  ])
    rmSync(join(project, made), { recursive: true, force: true });
  install(project, source, 'purser/sdk');
  const output = await whileDevRuns([], (apiUrl) => payFrom(project, apiUrl));
  assert.match(output, /payment\.settled.*verified[\s\S]*payment\.blocked.*verified/);
  console.log(`Purser runs when installed from ${name}`);
}

/** @param {string} folder */
function pack(folder) {
  const name = run(folder, 'npm', ['pack', '--loglevel=error', '--pack-destination', scratch]);
  return join(scratch, name.trim().split('\n').at(-1));
}

function installSdkAlone() {
  const folder = join(scratch, 'agent');
  install(folder, pack(join(root, 'clients', 'typescript')), '@purser/sdk');
  const kilobytes = Number.parseInt(run(folder, 'du', ['-sk', 'node_modules']), 10);
  assert(kilobytes <= MAX_SDK_KILOBYTES, `@purser/sdk takes ${kilobytes} KiB, which is over 10 MB`);
  console.log(`@purser/sdk installs in ${kilobytes} KiB`);
  return folder;
}

/** Copies what the Dockerfile copies, and prunes it with the Dockerfile's own command. Returns the path of its `purser`. */
function installForProduction() {
  const folder = join(scratch, 'image');
  const dockerfile = readFileSync(join(root, 'Dockerfile'), 'utf8');
  const copied = Array.from(dockerfile.matchAll(/^COPY --from=build \/app\/(\S+)/gm), ([, path]) => path);
  mkdirSync(folder);
  const copy = `tar -c --exclude=node_modules/.cache --exclude=programs/purser/target "$@" | tar -x -C "$0"`;
  run(root, 'sh', ['-c', copy, folder, ...copied, 'package-lock.json']);
  run(folder, 'sh', ['-c', /^RUN (npm prune.*)/m.exec(dockerfile)[1]]);
  const left = Object.keys(manifest.optionalDependencies).filter((name) =>
    existsSync(join(folder, 'node_modules', name)),
  );
  assert.deepEqual(left, []);
  const main = join(folder, 'dist/cli/main.js');
  assert.match(
    spawnSync(process.execPath, [main, 'dev'], { cwd: folder, encoding: 'utf8' }).stderr,
    /production install/,
  );
  return main;
}

async function checkProduction() {
  const [agent, main] = [installSdkAlone(), installForProduction()];
  const env = ['--env', '.purser/dev.env'];
  await whileDevRuns(['--infra-only'], () =>
    whileRunning(main, ['worker', ...env], project, /the worker is running/, () =>
      whileRunning(main, ['serve', '--port', '0', ...env], project, /"url":"([^"]+)"/, ([, url]) =>
        payFrom(agent, url),
      ),
    ),
  );
  console.log('@purser/sdk pays through a production install');
}

try {
  assert.equal(
    JSON.parse(readFileSync(join(root, 'clients/typescript/package.json'), 'utf8')).version,
    manifest.version,
  );
  const tarball = pack(root);
  await checkServer('git', `git+${pathToFileURL(root)}`);
  await checkServer('a tarball', tarball);
  await checkProduction();
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
