import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, sql } from '../src/platform/db/database.js';
import { migrate } from '../src/platform/db/migrate.js';
import { packagePath } from '../src/platform/package-path.js';
import { withDatabase } from '../tests/support/org.js';
import { type Copy, copyRows, oldId } from './copy.js';
import { type Figure, ratio } from './measure.js';
import type { Rig } from './rig.js';

const SMALL = 100_000;
const LARGE = 1_000_000;
const DUMP = packagePath('tests', 'fixtures', 'releases', '1.1.0', 'database.sql');
const SAMPLE_MS = 50;

/** Copies one of release 1.1.0's payments, and gives its wallet what the copies spend. */
async function fill(db: Database, count: number): Promise<void> {
  const { id, account, amount } = await db.one<{ id: string; account: string; amount: bigint }>(sql`
    select subject_id as id, account, -amount as amount from movements
    where kind = 'payment' and network = 'solana' order by turn limit 1`);
  const at = sql`'2020-01-01'::timestamptz + n / 3 * interval '1 second'`;
  const copies: Copy[] = [
    ['spends', sql`id = ${id}`, { id: oldId('pay'), sequence: sql`-n` }],
    ['payments', sql`id = ${id}`, { id: oldId('pay'), created_at: at, memo: sql`'Order ' || n` }],
    ['movements', sql`subject_id = ${id}`, { subject_id: oldId('pay'), at, turn: sql`1000000 + n` }],
  ];
  await copyRows(db, copies, count);
  await db.run(sql`
    insert into movements (account, at, network, kind, amount)
    values (${account}, '2019-01-01', 'solana', 'deposit', ${amount * BigInt(count)})`);
  await db.pool.query('vacuum analyze');
}

/** The number of all accounts' movements, and a hash of them in their order. `movements` is a table before, and a view after. */
function readMovements(db: Database): Promise<{ count: number; hash: string }> {
  return db.one(sql`
    select count(*)::int as count, sum(hashtextextended(line, 0))::text as hash from (
      select concat_ws(' ', account, row_number() over (partition by account order by at, turn), at, network, kind, subject_id, amount) as line
      from movements where account in (select id from wallets union all select id from organisations)
    ) lines`);
}

/** What a process holds for itself, without Postgres's shared buffers. Zero once it has ended. */
function privateMegabytes(pid: number): number {
  try {
    return (
      (Number(/RssAnon:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024) / 1e6
    );
  } catch {
    return 0;
  }
}

async function migrated(
  rig: Rig,
  count: number,
): Promise<{ seconds: number; megabytes: number; lines: number }> {
  const name = `migration_${count}`;
  const old = { databaseUrl: new URL(`/${name}`, rig.databaseUrl).href };
  await withDatabase(rig, (db) => db.pool.query(`create database ${name}`));
  await withDatabase(old, (db) => db.pool.query(readFileSync(DUMP, 'utf8')));
  await withDatabase(old, (db) => fill(db, count));
  const before = await withDatabase(old, readMovements);

  let megabytes = 0;
  const startedAt = performance.now();
  await withDatabase(rig, async (db) => {
    const migrating = migrate(old.databaseUrl).then(() => true);
    do {
      const backends = await db.rows<{ pid: number }>(
        sql`select pid from pg_stat_activity where datname = ${name} and backend_type <> 'autovacuum worker'`,
      );
      megabytes = Math.max(
        megabytes,
        backends.reduce((sum, { pid }) => sum + privateMegabytes(pid), 0),
      );
    } while (!(await Promise.race([migrating, sleep(SAMPLE_MS)])));
  });
  const seconds = (performance.now() - startedAt) / 1000;

  const after = await withDatabase(old, readMovements);
  if (after.hash !== before.hash)
    throw new Error(`The movements changed: ${before.count} lines before, and ${after.count} after.`);
  return { seconds, megabytes, lines: after.count };
}

/** Migrates release 1.1.0's database. All of the work is SQL, so the memory that counts is Postgres's. */
export async function migration(rig: Rig): Promise<Figure[]> {
  const [small, large] = [await migrated(rig, SMALL), await migrated(rig, LARGE)];
  return [
    ratio('Migration, 1,000,000 payments against 100,000', [[large.seconds, small.seconds]], ' s', undefined),
    { work: 'Movements that read as before', measured: large.lines.toLocaleString('en') },
    {
      work: 'Peak memory of the migration in Postgres, in MB',
      measured: `${large.megabytes.toFixed(0)} (${small.megabytes.toFixed(0)} with 100,000)`,
      value: large.megabytes,
      target: { atMost: 200 },
    },
  ];
}
