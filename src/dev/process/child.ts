import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, openSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readJsonFile, writeJsonFile } from '../json-file.js';
import { identify, isRunning, type ProcessIdentity } from './identity.js';

const POLL_MS = 25;
const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 10_000;
const MAX_LOG_BYTES = 10 * 1024 * 1024;
const LOG_LINES_IN_ERROR = 8;

export interface ChildOptions extends Pick<SpawnOptions, 'cwd' | 'env' | 'uid' | 'gid'> {
  /** Names the server in messages, and its files `<name>.log` and `<name>.pid` in `dataDir`. */
  name: string;
  dataDir: string;
  command: string;
  args: string[];
  /** Polled until true. `output` gives what the server has logged since this start. */
  isReady(child: { pid: number; output(): string }): boolean | Promise<boolean>;
  /** Called if the server ends after it was ready, other than through `stop`. */
  onExit?: (error: Error) => void;
}

export interface Child {
  pid: number;
  stop(): Promise<void>;
}

/** The server ended before it was ready. */
export class EarlyExit extends Error {}

/** Starts a server in a process group of its own, out of the reach of a terminal's Ctrl-C. */
export async function startChild(options: ChildOptions): Promise<Child> {
  const { name, dataDir, command, args, cwd, env, uid, gid } = options;
  const logPath = join(dataDir, `${name}.log`);
  const log = openLog(logPath);
  const logStart = fstatSync(log).size;
  const output = (): string => readFileSync(logPath).toString('utf8', logStart);
  const child = spawn(command, args, { cwd, env, uid, gid, detached: true, stdio: ['ignore', log, log] });
  closeSync(log);
  const { pid } = child;
  if (pid === undefined) throw new Error(`Could not start ${name}: ${(await once(child, 'error'))[0]}`);

  let ending: string | undefined;
  let stopping: Promise<void> | undefined;
  const interrupt = (): boolean => child.kill('SIGINT');
  process.once('exit', interrupt);
  const exited = once(child, 'exit').then(([code, signal]) => {
    ending = signal ?? `exit code ${code}`;
    process.off('exit', interrupt);
  });
  const identity = identify(pid);
  const stop = (): Promise<void> => (stopping ??= terminate(identity).then(() => exited));

  try {
    if (identity) writeJsonFile(join(dataDir, `${name}.pid`), identity);
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (!(await options.isReady({ pid, output }))) {
      if (ending)
        throw new EarlyExit(`${name} did not start (${ending}). ${logPath} ends:\n${tail(output())}`);
      if (performance.now() > deadline) throw new Error(`${name} was not ready in time. See ${logPath}.`);
      await sleep(POLL_MS);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  void exited.then(() => {
    if (!stopping) options.onExit?.(new Error(`${name} stopped unexpectedly (${ending}). See ${logPath}.`));
  });
  return { pid, stop };
}

/** Stops the server that a killed owner left running on this folder, if that very process is still there. */
export async function stopOrphan(dataDir: string, name: string): Promise<void> {
  const pidFile = join(dataDir, `${name}.pid`);
  await terminate(readJsonFile<ProcessIdentity>(pidFile));
  rmSync(pidFile, { force: true });
}

/** SIGINT is the quick, clean stop of both Postgres and Temporal. */
async function terminate(identity: ProcessIdentity | undefined): Promise<void> {
  if (!identity) return;
  for (const signal of ['SIGINT', 'SIGKILL']) {
    if (!isRunning(identity)) return;
    try {
      process.kill(identity.pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
    const deadline = performance.now() + STOP_TIMEOUT_MS;
    while (isRunning(identity) && performance.now() < deadline) await sleep(POLL_MS);
  }
}

function openLog(path: string): number {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  if (size > MAX_LOG_BYTES) renameSync(path, `${path}.old`);
  return openSync(path, 'a', 0o600);
}

function tail(text: string): string {
  return text.trimEnd().split('\n').slice(-LOG_LINES_IN_ERROR).join('\n');
}
