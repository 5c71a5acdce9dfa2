import type { Page, PageQuery } from '../../contracts/schemas/list.js';
import { empty, type Queryable, raw, type Sql, sql } from './database.js';

/** `and column = value`, or nothing when the filter is not given. */
export function andEqual(column: string, value: string | null | undefined): Sql {
  return value === undefined || value === null ? empty : sql`and ${raw(column)} = ${value}`;
}

/** `and column` is one of the values, or nothing if all are allowed. */
export function andAmong(column: string, values: string[] | null): Sql {
  if (values === null) return empty;
  // Only a plain `=` lets an index give the order too.
  return values.length === 1 ? andEqual(column, values[0]) : sql`and ${raw(column)} = any(${values})`;
}

/** The pattern by which `like` finds the text anywhere, with its own wildcards taken literally. */
export function containing(text: string): string {
  return `%${text.replace(/[\\%_]/g, '\\$&')}%`;
}

interface PageRequest<Row, Item> {
  /** A `select` that ends in its `where` clause. */
  select: Sql;
  /** The id column as `select` names it. Ids sort by time, so the last id shown is the cursor. */
  id?: string;
  query: PageQuery;
  present: (row: Row) => Item;
}

/** One page of a list, newest first. */
export async function readPage<Row extends { id: string }, Item>(
  db: Queryable,
  { select, id = 'id', query, present }: PageRequest<Row, Item>,
): Promise<Page<Item>> {
  const older = query.cursor === undefined ? empty : sql`and ${raw(id)} < ${query.cursor}`;
  const rows = await db.rows<Row>(sql`${select} ${older} order by ${raw(id)} desc limit ${query.limit + 1}`);
  return pageFrom(rows, query, present);
}

/** `rows` has one more than the page, if there are more. */
export function pageFrom<Row extends { id: string }, Item>(
  rows: Row[],
  { limit }: PageQuery,
  present: (row: Row) => Item,
): Page<Item> {
  const shown = rows.slice(0, limit);
  const hasMore = rows.length > shown.length;
  return {
    data: shown.map(present),
    has_more: hasMore,
    next_cursor: hasMore ? (shown.at(-1)?.id ?? null) : null,
  };
}
