// Starts the `purser dev` that the *.api.test.ts files share, with a second worker beside its own.
import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, openSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** A shell that has read a `dev.env`, or a deployment's settings, must not steer these servers. */
const USER_SETTING = /^(DATABASE_|SOLANA_|BASE_|TEMPORAL_|PURSER_(?!PROGRAM_SO$|TEMPORAL_BIN$))/;

async function start(dataDir, args, isReady) {
  const path = join(dataDir, `${args[0]}.out`);
  const output = openSync(path, 'a');
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !USER_SETTING.test(name)));
  const child = spawn(process.execPath, [join(process.cwd(), 'dist/cli/main.js'), ...args], {
    cwd: dataDir,
    env: { ...env, PURSER_DEPOSIT_POLL_SECONDS: '3', PURSER_LEDGER_INTERVAL_SECONDS: '1' },
    stdio: ['ignore', output, output],
  });
  globalThis.sharedProcesses.unshift(child);
  process.once('exit', () => child.kill());
  while (!isReady(readFileSync(path, 'utf8'))) {
    if (child.exitCode !== null || child.signalCode !== null)
      throw new Error(`purser ${args[0]} ended early:\n${readFileSync(path, 'utf8')}`);
    await sleep(50);
  }
}

export default async function setUp() {
  const dataDir = mkdtempSync(join(tmpdir(), 'purser-test-'));
  process.env.PURSER_TEST_DATA_DIR = dataDir;
  globalThis.sharedProcesses = [];
  await start(dataDir, ['dev', '--data-dir', dataDir, '--port', '0', '--no-demo'], () =>
    existsSync(join(dataDir, 'dev.json')),
  );
  await start(dataDir, ['worker', '--env', join(dataDir, 'dev.env')], (output) =>
    output.includes('the worker is running'),
  );
}
