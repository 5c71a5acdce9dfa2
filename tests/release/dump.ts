import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { type Database, raw, sql } from '../../src/platform/db/database.js';
import { packagePath } from '../../src/platform/package-path.js';

export const MIGRATIONS = packagePath('src', 'platform', 'db', 'migrations');

/** The schema and every row as plain SQL. The embedded Postgres comes without pg_dump. */
export async function dumpDatabase(db: Database): Promise<string> {
  const lines = readdirSync(MIGRATIONS)
    .sort()
    .map((file) => readFileSync(join(MIGRATIONS, file), 'utf8'));
  lines.push(
    'create table migrations (id serial primary key, name varchar(255) not null, run_on timestamp not null);',
  );
  lines.push('set local session_replication_role = replica;');
  for (const { name } of await db.rows(
    sql`select tablename as name from pg_tables where schemaname = 'public' order by 1`,
  )) {
    lines.push(`delete from ${name};`);
    for (const { row } of await db.rows(sql`select t::text as row from ${raw(name)} t`)) {
      lines.push(`insert into ${name} select (${pg.escapeLiteral(row).trim()}::${name}).*;`);
    }
  }
  for (const { sequencename, last_value } of await db.rows(
    sql`select * from pg_sequences where last_value is not null`,
  )) {
    lines.push(`select setval('${sequencename}', ${last_value});`);
  }
  return `${lines.join('\n')}\n`;
}
