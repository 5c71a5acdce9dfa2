import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Database, raw, sql } from '../../src/platform/db/database.js';
import { apiClient } from './api.js';
import { temporaryFolder } from './cli.js';
import { startStack } from './stack.js';

type Part = 'postgres' | 'temporal';

/** A stack whose Postgres and Temporal can be backed up and restored as files, while it is stopped. The chain goes on. */
export async function startRestorableStack() {
  const [dataDir, backupDir] = [temporaryFolder(), temporaryFolder()];
  // `cp -a` keeps the owner, on which Postgres insists.
  const copy = (from: string, to: string, part: Part) => execFileSync('cp', ['-a', join(from, part), to]);

  async function whileStopped(work: () => void) {
    await restorable.stack.stop();
    work();
    restorable.stack = await startStack({ dataDir });
  }

  const restorable = {
    stack: await startStack({ dataDir }),
    /** A client of the API as it runs now, which has a new port after each restart. */
    client: (org) => ({ ...org, ...apiClient(restorable.stack.apiUrl, org.key), payee: org.payee }),
    backUp: () =>
      whileStopped(() => {
        for (const part of ['postgres', 'temporal'] as const) {
          rmSync(join(backupDir, part), { recursive: true, force: true });
          copy(dataDir, backupDir, part);
        }
      }),
    restore: (parts: Part[], { lose = [] }: { lose?: Part[] } = {}) =>
      whileStopped(() => {
        for (const part of [...parts, ...lose]) rmSync(join(dataDir, part), { recursive: true });
        for (const part of parts) copy(backupDir, dataDir, part);
      }),
    async stop() {
      await restorable.stack.stop();
      for (const folder of [dataDir, backupDir]) rmSync(folder, { recursive: true });
    },
  };
  return restorable;
}

let backups = 0;

/** Copies every table at one moment, as a dump does. Answers the function that puts them back under a running Purser. */
export async function dumpTables(db: Database) {
  const schema = `backup_${process.pid}_${++backups}`;
  const tables = (await db.rows(sql`select tablename from pg_tables where schemaname = 'public'`)).map(
    ({ tablename }) => tablename,
  );
  const copies = tables.map((table) => `create table ${schema}.${table} as table ${table};`);
  await db.pool.query(
    `begin isolation level repeatable read; create schema ${schema}; ${copies.join('')} commit`,
  );

  const fills = tables.map((table) => `insert into ${table} table ${schema}.${table}`);
  return (into = db) =>
    into.transaction(async (tx) => {
      const statements = [
        'set local session_replication_role = replica',
        `truncate ${tables.join()}`,
        ...fills,
        `drop schema ${schema} cascade`,
      ];
      for (const statement of statements) await tx.run(sql`${raw(statement)}`);
    });
}
