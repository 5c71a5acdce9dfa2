import pg from 'pg';
import type { Vault } from '../secrets.js';
import { type Database, raw, sql } from './database.js';

/** A value can be some megabytes, so a batch stays small. */
const BATCH = { text: 50, bytea: 4 };

export interface SealedColumn {
  table: string;
  column: string;
  type: 'text' | 'bytea';
}

export function sealedColumns(db: Database): Promise<SealedColumn[]> {
  return db.rows<SealedColumn>(sql`
    select table_name as "table", column_name as "column", data_type as type from information_schema.columns
    where table_schema = current_schema() and domain_name in ('sealed', 'sealed_bytes') order by 1, 2`);
}

/** Returns how many values it found under another key, and how many of those it rewrote. */
async function resealOnce(
  db: Database,
  vault: Vault,
  { table, column, type }: SealedColumn,
): Promise<{ found: number; written: number }> {
  const [from, name] = [pg.escapeIdentifier(table), pg.escapeIdentifier(column)];
  const counts = { found: 0, written: 0 };
  const afresh = (value: string | Buffer): string | Buffer =>
    typeof value === 'string' ? vault.seal(vault.open(value)) : vault.sealBytes(vault.openBytes(value));
  const client = await db.pool.connect();
  try {
    const select = `select ctid::text as place, ${name} as value from ${from} where ${name} not like '${vault.keyId}:%'`;
    await client.query(`begin; declare stale cursor for ${select}`);
    const read = async (): Promise<Array<{ place: string; value: string | Buffer }>> =>
      (await client.query(`fetch ${BATCH[type]} from stale`)).rows;
    for (let rows = await read(); rows.length > 0; rows = await read()) {
      const places = rows.map(({ place }) => place);
      const values = rows.map(({ value }) => value);
      // A row that changed since it was read matches neither its place nor its value, and waits for the next pass.
      counts.written += await db.run(sql`
        update ${raw(from)} t set ${raw(name)} = given.fresh
        from unnest(${places}::tid[], ${values}::${raw(type)}[], ${values.map(afresh)}::${raw(type)}[])
          as given (place, stale, fresh)
        where t.ctid = any(${places}::tid[]) and t.ctid = given.place and t.${raw(name)} = given.stale`);
      counts.found += rows.length;
    }
    return counts;
  } finally {
    client.release(true);
  }
}

/** Seals every value of a column under the vault's present key, while Purser keeps running. Returns how many. */
export async function reseal(db: Database, vault: Vault, column: SealedColumn): Promise<number> {
  for (let total = 0; ; ) {
    const { found, written } = await resealOnce(db, vault, column);
    total += written;
    if (found === 0) return total;
  }
}
