import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { routes } from '../../cli/routes.js';
import { openApiDocument } from '../../src/server/openapi/document.js';

export const CLIENT = resolve('clients/python');
export const REQUIREMENTS = join(CLIENT, 'requirements-dev.txt');

function folderFor(requirements: string) {
  const digest = createHash('sha256').update(readFileSync(requirements)).digest('hex');
  return resolve('node_modules/.cache', `python-${digest.slice(0, 12)}`);
}

const TOOLS = folderFor(REQUIREMENTS);

/** Runs Python with the client's tools at hand, and `packages` before them. */
export async function python(args: string[], { input = '', env = {}, packages = [], cwd = CLIENT } = {}) {
  const child = spawn('python3', args, {
    cwd,
    env: { ...process.env, ...env, PYTHONPATH: [...packages, TOOLS].join(delimiter) },
    stdio: ['pipe', 'inherit', 'inherit'],
  });
  child.stdin.end(input);
  const [code] = await once(child, 'exit');
  if (code !== 0) throw new Error(`python3 ${args.join(' ')} failed`);
}

export const pipInstall = (target: string, ...what: string[]) =>
  python([
    '-m',
    'pip',
    'install',
    '--quiet',
    '--no-warn-conflicts',
    '--root-user-action=ignore',
    '--target',
    target,
    ...what,
  ]);

/** The folder that has the packages of a requirements file. The first call installs them. */
export async function installed(requirements: string) {
  const folder = folderFor(requirements);
  if (!existsSync(folder)) {
    rmSync(`${folder}.part`, { recursive: true, force: true });
    await pipInstall(`${folder}.part`, '--requirement', requirements);
    renameSync(`${folder}.part`, folder);
  }
  return folder;
}

/** Writes the generated modules into a folder. */
export async function generate(folder: string) {
  await installed(REQUIREMENTS);
  await python(['generate.py', folder], { input: JSON.stringify(openApiDocument(routes)) });
}
