// Installs a checkout's dependencies, unless it has them.
// It runs before anything is installed, so it imports only Node's own modules. Progress goes to stderr.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** @param {string} folder */
function manifestIn(folder) {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  } catch {
    return undefined;
  }
}

const { dependencies, devDependencies, optionalDependencies, engines } = manifestIn(root);

const oldestNode = engines.node.replace('>=', '');
if (process.versions.node.localeCompare(oldestNode, 'en', { numeric: true }) < 0) {
  console.error(`Purser needs Node.js ${oldestNode} or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

const isForOnePlatform = /-(linux|darwin)-/;
const isInstalled = Object.entries({ ...dependencies, ...devDependencies, ...optionalDependencies }).every(
  ([name, version]) =>
    isForOnePlatform.test(name) || manifestIn(join(root, 'node_modules', name))?.version === version,
);
if (!isInstalled) {
  console.error('Installing dependencies (once; about a minute)');
  const flags = [
    '--include=dev',
    '--include=optional',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ];
  const { status } = spawnSync('npm', ['ci', '--prefix', root, ...flags], {
    cwd: root,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) {
    console.error('Installing failed. npm has printed the cause above.');
    process.exit(1);
  }
}
