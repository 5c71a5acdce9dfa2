import { type Database, raw, type Sql, sql } from '../src/platform/db/database.js';

/** For the copy numbered `n`. Sorts before every real id. */
export const oldId = (prefix: string): Sql => sql`${`${prefix}_`} || lpad(n::text, 26, '0')`;

export type Copy = [table: string, original: Sql, changes: Record<string, Sql>];

/** Copies each original row `count` times. A change may use the copy's number, `n`. */
export async function copyRows(db: Database, copies: Copy[], count: number): Promise<void> {
  for (const [table, original, changes] of copies) {
    const columns = await db.rows<{ name: string }>(sql`
      select column_name as name from information_schema.columns where table_name = ${table} order by ordinal_position`);
    const values = columns
      .map(({ name }) => changes[name] ?? raw(`t.${name}`))
      .reduce((list, value) => sql`${list}, ${value}`);
    await db.transaction(async (tx) => {
      // Without triggers and foreign keys, which only slow the copying.
      await tx.run(sql`set local session_replication_role = replica`);
      await tx.run(sql`
        insert into ${raw(table)} select ${values}
        from (select * from ${raw(table)} where ${original}) t, generate_series(1, ${count}::int) n`);
    });
  }
}
