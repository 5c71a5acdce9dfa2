import pg from 'pg';
import type { Sql } from 'sql-template-tag';
import { describeError, OutOfStep, Unavailable } from '../errors.js';

/** Runs statements built with the `sql` tag. Postgres's `bigint` arrives as a JavaScript `bigint`. */
export interface Queryable {
  rows<Row>(statement: Sql): Promise<Row[]>;
  first<Row>(statement: Sql): Promise<Row | undefined>;
  /** The first row of a statement that always has one. */
  one<Row>(statement: Sql): Promise<Row>;
  /** Returns the number of rows changed. */
  run(statement: Sql): Promise<number>;
}

const MAX_PREPARED_STATEMENTS = 500;
/** How these SQLSTATEs begin: a lost connection, a lack of resources, an operator's act, a read-only server, and a pooler's own errors. */
const OUTAGES = ['08', '53', '57', '25006', 'XX000'];
const DISK_FULL = '53100';
const FULL_FOR_MS = 10_000;

let fullAt = Number.NEGATIVE_INFINITY;

/** A full disk refuses only the writes that need a new page, so no probe shows it. */
export function wasDiskFullLately(): boolean {
  return performance.now() - fullAt < FULL_FOR_MS;
}

const statementNames = new Map<string, string>();

function nameOf(text: string): string | undefined {
  if (!statementNames.has(text) && statementNames.size < MAX_PREPARED_STATEMENTS) {
    statementNames.set(text, `s${statementNames.size}`);
  }
  return statementNames.get(text);
}

/** The SQLSTATE of an error that Postgres raised. */
export function sqlState(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/** Throws the driver's error again, as `Unavailable` if it means that Postgres is unavailable. */
export function rethrow(error: unknown): never {
  const state = sqlState(error);
  if (state === DISK_FULL) fullAt = performance.now();
  const isOutage = state ? OUTAGES.some((start) => state.startsWith(start)) : !(error instanceof TypeError);
  throw isOutage ? new Unavailable(`Postgres is unavailable: ${describeError(error)}`) : error;
}

/** The driver would do this too, but it would report a failure only after a commit behind it had gone out. */
function serialize(value: unknown): unknown {
  const isJson = Object.prototype.toString.call(value) === '[object Object]';
  return isJson ? JSON.stringify(value) : value;
}

export function send(client: pg.Pool | pg.PoolClient, { text, values }: Sql): Promise<pg.QueryResult> {
  return client.query({ name: nameOf(text), text, values: values.map(serialize) }).catch(rethrow);
}

export function queryable(execute: (statement: Sql) => Promise<pg.QueryResult>): Queryable {
  return {
    rows: async (statement) => (await execute(statement)).rows,
    first: async (statement) => (await execute(statement)).rows[0],
    run: async (statement) => (await execute(statement)).rowCount ?? 0,
    async one(statement) {
      const [row] = (await execute(statement)).rows;
      if (!row) throw new OutOfStep(`No row answered: ${statement.text}`);
      return row;
    },
  };
}
