import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { claimDataFolder } from '../../src/dev/data-folder.js';
import { type Infrastructure, startInfrastructure } from '../../src/dev/infrastructure.js';
import { readJsonFile, writeJsonFile } from '../../src/dev/json-file.js';
import { startPostgres } from '../../src/dev/postgres/server.js';
import { stopOrphan } from '../../src/dev/process/child.js';
import { identify } from '../../src/dev/process/identity.js';
import { temporalBinary } from '../../src/dev/temporal/binary.js';
import { packageVersion } from '../../src/platform/package-version.js';
import { callRpc } from '../support/rpc-messages.js';
import { startInOwnProcess } from './infrastructure-owner.js';

// `mkdtemp` makes a folder that only its owner can enter.
const scratch = mkdtempSync(join(tmpdir(), 'purser infrastructure #'));
const dataDir = join(scratch, 'my data');
const searchAttributes = { AgentId: 'Keyword', EventIds: 'KeywordList' } as const;
const options = { dataDir, port: 0, searchAttributes, programPath: null };
const PAYEE = 'SeedPubey1111111111111111111111111111111111';

let running: Infrastructure | undefined;
afterEach(() => running?.stop());
afterAll(async () => {
  await Promise.all([stopOrphan(dataDir, 'postgres'), stopOrphan(dataDir, 'temporal')]);
  rmSync(scratch, { recursive: true });
});

async function query(connectionString: string, sql: string) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return client.query(sql).finally(() => client.end());
}

async function temporal({ temporalAddress }: Infrastructure, ...args: string[]) {
  const env = { HOME: scratch };
  return execFileSync(await temporalBinary(), [...args, '--address', temporalAddress], {
    encoding: 'utf8',
    env,
  });
}

const stillRunning = (...pids: number[]) => pids.filter(identify);
const recordedPid = (name: string) => readJsonFile<{ pid: number }>(join(dataDir, `${name}.pid`))?.pid ?? 0;

test('after Ctrl-C and kill -9 of its owner, a folder comes back whole at the same addresses', async () => {
  const owner = await startInOwnProcess(scratch, 'infrastructure.ts', 'startInfrastructure', options);
  const first: Infrastructure = owner.started;
  try {
    await expect(startInfrastructure(options)).rejects.toThrow(`is in use by process ${owner.pid}`);
    await owner.pressCtrlC();
    const workflow = ['--type', 'pay', '--task-queue', 'idle', '--search-attribute', 'AgentId="agent_1"'];
    await temporal(first, 'workflow', 'start', '--workflow-id', 'kept', ...workflow);
    await query(first.databaseUrl, "create table kept as select '₹ 😊' as memo");
    await callRpc(first.rpcUrl, 'requestAirdrop', [PAYEE, 5e9]);
  } finally {
    await owner.kill();
  }
  expect(stillRunning(first.postgres.pid, first.temporal.pid)).toHaveLength(2);

  running = await startInfrastructure(options);

  const { databaseUrl, temporalAddress, temporalUiUrl, rpcUrl } = first;
  expect(running).toMatchObject({ databaseUrl, temporalAddress, temporalUiUrl, rpcUrl });
  expect(stillRunning(first.postgres.pid, first.temporal.pid)).toEqual([]);
  expect((await query(databaseUrl, 'select memo from kept')).rows).toEqual([{ memo: '₹ 😊' }]);
  expect(await temporal(running, 'workflow', 'describe', '--workflow-id', 'kept')).toContain('AgentId');
  expect((await callRpc(rpcUrl, 'getBalance', [PAYEE])).result.value).toBe(5e9);
  expect((await fetch(temporalUiUrl)).status).toBe(200);

  await running.stop();
  expect(stillRunning(running.postgres.pid, running.temporal.pid)).toEqual([]);
  await expect(callRpc(rpcUrl, 'getHealth')).rejects.toThrow();
});

describe('a later start', () => {
  let started: Infrastructure;
  beforeAll(async () => {
    started = await startInfrastructure({
      ...options,
      searchAttributes: { ...searchAttributes, Added: 'Keyword' },
    });
  });
  afterAll(() => started?.stop());

  test('a search attribute that an upgrade adds can be used as soon as Temporal is ready', async () => {
    const workflow = ['--type', 'pay', '--task-queue', 'idle', '--search-attribute', 'Added="yes"'];
    await temporal(started, 'workflow', 'start', '--workflow-id', 'new', ...workflow);

    expect(await temporal(started, 'workflow', 'describe', '--workflow-id', 'new')).toContain('Added');
  });

  test('Postgres is durable, on loopback and behind a password, and the folders above it stay closed', async () => {
    const { rows } = await query(
      started.databaseUrl,
      'select json_object_agg(name, setting) as all from pg_settings',
    );

    expect(rows[0].all).toMatchObject({
      fsync: 'on',
      synchronous_commit: 'on',
      server_encoding: 'UTF8',
      listen_addresses: '127.0.0.1',
      max_connections: '200',
    });
    const guess = started.databaseUrl.replace(/:\w+@/, ':postgres@');
    await expect(query(guess, 'select 1')).rejects.toThrow(/password authentication failed/);
    expect([scratch, dataDir].map((folder) => statSync(folder).mode & 0o777)).toEqual([0o700, 0o700]);
  });
});

test('a server that dies is reported, and starts again on its port or, if that is taken, another', async () => {
  const death = new Promise<Error>((onExit) => {
    startInfrastructure({ ...options, onExit }).then((started) => {
      running = started;
      process.kill(started.postgres.pid, 'SIGKILL');
    }, onExit);
  });
  expect((await death).message).toMatch(/postgres stopped unexpectedly \(SIGKILL\)/);
  const port = running?.postgres.port ?? 0;

  const again = await startPostgres({ dataDir, port });
  await again.stop();
  const squatter = createServer().listen(port, '127.0.0.1');
  const moved = await startPostgres({ dataDir, port }).finally(() => squatter.close());
  await moved.stop();

  expect(again.databaseUrl).toBe(running?.databaseUrl);
  expect(moved.port).not.toBe(port);
});

test('a start that fails half-way leaves nothing running and frees the folder', async () => {
  const programPath = join(scratch, 'missing.so');

  await expect(startInfrastructure({ ...options, programPath })).rejects.toThrow(programPath);

  const pids = [recordedPid('postgres'), recordedPid('temporal')];
  expect(pids).not.toContain(0);
  expect(stillRunning(...pids)).toEqual([]);
  (await claimDataFolder(dataDir)).release();
});

test('a recorded process id that now belongs to another program is left alone', async () => {
  const folder = mkdtempSync(join(scratch, 'reused-'));
  const bystander = spawn(process.execPath, ['-e', 'process.stdin.resume()']);
  const pid = Number(bystander.pid);
  writeFileSync(join(folder, 'postgres.pid'), JSON.stringify({ pid, started: 'before the last boot' }));

  await stopOrphan(folder, 'postgres');

  expect(stillRunning(pid)).toEqual([pid]);
  bystander.kill();
});

test.each([
  { format: 2, version: '0.9.0' },
  { format: 1, version: '100.0.0' },
])('a data folder of format $format from version $version is refused untouched', async (manifest) => {
  const newer = mkdtempSync(join(scratch, 'newer-'));
  writeJsonFile(join(newer, 'infrastructure.json'), manifest);

  await expect(startInfrastructure({ ...options, dataDir: newer })).rejects.toThrow(
    `was written by Purser ${manifest.version} (format ${manifest.format})`,
  );
  expect(readdirSync(newer)).toEqual(['infrastructure.json']);
});

test('a data folder of an older version is opened, and marked with this one', async () => {
  const path = join(mkdtempSync(join(scratch, 'older-')), 'infrastructure.json');
  writeJsonFile(path, { format: 1, version: '0.10.0' });

  (await claimDataFolder(dirname(path))).release();

  expect(readJsonFile(path)).toEqual({ format: 1, version: packageVersion() });
});
