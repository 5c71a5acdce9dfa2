import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import pg from 'pg';
import { readJsonFile, writeJsonFile } from '../json-file.js';
import { startChild, stopOrphan } from '../process/child.js';
import { choosePort, retryingStart } from '../process/ports.js';
import { createCluster, POSTGRES_ENV, ROLE } from './cluster.js';
import { findPostgres, removeCopy } from './installation.js';
import { handOver, pathFromInside, postgresUser } from './user.js';

const NAME = 'postgres';
const DATABASE = 'purser';

/** `fsync`, `synchronous_commit` and `full_page_writes` keep their defaults: on. */
const SETTINGS = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'max_connections=200'];

export interface PostgresOptions {
  dataDir: string;
  /** Used if it is free; otherwise, or for 0, any free port. */
  port: number;
  progress?: (message: string) => void;
  onExit?: (error: Error) => void;
}

export interface PostgresServer {
  databaseUrl: string;
  port: number;
  pid: number;
  stop(): Promise<void>;
}

/** Starts Postgres on `<dataDir>/postgres`, in place of any server that an earlier start left there. */
export async function startPostgres(options: PostgresOptions): Promise<PostgresServer> {
  const dataDir = resolve(options.dataDir);
  const folder = join(dataDir, NAME);
  const statePath = join(dataDir, `${NAME}.json`);
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  await stopOrphan(dataDir, NAME);

  const saved = readJsonFile<{ password: string; copy?: string }>(statePath);
  if (!saved && existsSync(folder))
    throw new Error(`${statePath}, which holds Postgres's password, is missing.`);
  await removeCopy(saved?.copy);
  const password = saved?.password ?? randomBytes(24).toString('hex');
  const user = postgresUser();
  const { bin, copy } = await findPostgres(user);
  let stop = (): Promise<void> => removeCopy(copy);

  try {
    writeJsonFile(statePath, { password, copy });
    if (!existsSync(folder)) {
      options.progress?.('Creating the database');
      await createCluster({ bin, folder, password, user });
    } else if (statSync(folder).uid !== user.uid) {
      handOver(folder, user);
    }

    const { child, port } = await retryingStart(async () => {
      const port = await choosePort(options.port);
      const settings = [...SETTINGS, `port=${port}`].flatMap((setting) => ['-c', setting]);
      const child = await startChild({
        ...user,
        name: NAME,
        dataDir,
        command: join(bin, 'postgres'),
        args: ['-D', pathFromInside(folder, user), ...settings],
        cwd: folder,
        env: POSTGRES_ENV,
        isReady: ({ pid }) => isReady(folder, pid),
        onExit: options.onExit,
      });
      return { child, port };
    });
    stop = () => child.stop().then(() => removeCopy(copy));

    const serverUrl = `postgres://${ROLE}:${password}@127.0.0.1:${port}`;
    await createDatabase(serverUrl);
    return { databaseUrl: `${serverUrl}/${DATABASE}`, port, pid: child.pid, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** The lock file names its server on the first line and gives its status on the eighth. */
async function isReady(folder: string, pid: number): Promise<boolean> {
  const lines = (await readFile(join(folder, 'postmaster.pid'), 'utf8').catch(() => '')).split('\n');
  return lines[0] === String(pid) && lines[7]?.trim() === 'ready';
}

async function createDatabase(serverUrl: string): Promise<void> {
  const client = new pg.Client({ connectionString: `${serverUrl}/postgres`, ssl: false });
  await client.connect();
  try {
    const { rowCount } = await client.query('select from pg_database where datname = $1', [DATABASE]);
    if (rowCount === 0) await client.query(`create database ${DATABASE}`);
  } finally {
    await client.end();
  }
}
