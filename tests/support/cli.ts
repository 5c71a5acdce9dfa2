import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { eventually } from './wait.js';

/** The built CLI. `npm test` builds it first; when running jest directly, run `npm run build`. */
const MAIN = join(process.cwd(), 'dist', 'cli', 'main.js');
const INHERITED = [
  'PATH',
  'HOME',
  'XDG_CACHE_HOME',
  'PURSER_PROGRAM_SO',
  'PURSER_POSTGRES_BIN',
  'PURSER_TEMPORAL_BIN',
];

export function temporaryFolder(): string {
  return mkdtempSync(join(tmpdir(), 'purser-test-'));
}

/** Runs `purser` as a process that sees no settings but `env`. */
export function spawnPurser(
  args: string[],
  env: Record<string, string | undefined> = {},
  cwd = tmpdir(),
  main = MAIN,
) {
  const inherited = Object.fromEntries(INHERITED.map((name) => [name, process.env[name]]));
  const child = spawn(process.execPath, [main, ...args], { cwd, env: { ...inherited, ...env } });
  const seen = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      seen[stream] += text;
    });
  }
  const exited = new Promise<number | null>((resolve) => child.once('close', resolve));
  const output = () => seen.stdout + seen.stderr;

  /** Waits for `check`, and fails at once with the output if the process ends first. */
  async function until<Value>(check: () => Value) {
    const hasEnded = () => child.exitCode !== null || child.signalCode !== null;
    await eventually(() => check() || hasEnded(), 180_000);
    const value = check();
    if (!value) throw new Error(`purser ${args.join(' ')} ended early:\n${output()}`);
    return value;
  }

  function stop(signal: NodeJS.Signals = 'SIGTERM') {
    child.kill(signal);
    return exited;
  }
  return { child, seen, output, exited, until, stop };
}

/** The same for the `purser` that is built in another folder. */
export function purserIn(folder: string): typeof spawnPurser {
  return (args, env, cwd) => spawnPurser(args, env, cwd, join(folder, 'dist', 'cli', 'main.js'));
}

/** Runs a command to its end. */
export async function runPurser(args: string[], env: Record<string, string | undefined> = {}, cwd?: string) {
  const { exited, seen } = spawnPurser(args, env, cwd);
  return { code: await exited, ...seen };
}

export async function spawnApi(env: Record<string, string>, purser = spawnPurser) {
  const api = purser(['serve', '--port', '0'], env);
  const [, url] = await api.until(() => /"url":"([^"]+)"/.exec(api.output()));
  return { ...api, url };
}

export async function spawnWorker(env: Record<string, string>, purser = spawnPurser) {
  const worker = purser(['worker'], env);
  await worker.until(() => worker.output().includes('the worker is running'));
  return worker;
}

/** Where a running Purser can be reached: `dev.json`, with `dev.env` as `env`. */
export interface Endpoints {
  tempoRpcUrl?: string;
  tempoToken?: string;
  dataDir: string;
  apiUrl: string;
  apiKey: string;
  rpcUrl: string;
  temporalAddress: string;
  temporalNamespace: string;
  temporalUiUrl: string;
  databaseUrl: string;
  programId: string;
  usdcMint: string;
  baseRpcUrl: string;
  baseUsdc: string;
  env: Record<string, string>;
}

export function readEndpoints(dataDir: string): Endpoints {
  const read = (name: string) => readFileSync(join(dataDir, name), 'utf8');
  return { dataDir, ...JSON.parse(read('dev.json')), env: parse(read('dev.env')) };
}

export async function spawnDev(
  dataDir: string,
  flags: string[] = [],
  env: Record<string, string> = {},
  purser = spawnPurser,
) {
  const dev = purser(['dev', '--data-dir', dataDir, '--port', '0', ...flags], env);
  await dev.until(() => dev.output().includes('Purser is ready') && existsSync(join(dataDir, 'dev.json')));
  return { ...dev, ...readEndpoints(dataDir) };
}

/** For a server whose address must be known before it starts. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}
