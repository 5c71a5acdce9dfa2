import pg from 'pg';
import sql, { join, raw, type Sql } from 'sql-template-tag';
import { describeError, Unavailable } from '../base/errors.js';
import type { Log } from '../base/log.js';

export { default as sql, empty, join, raw, Sql } from 'sql-template-tag';

/** The `set` list of an update. The names become SQL, so they must come from our code and never from a request. */
export function assignments(changes: object): Sql {
  return join(Object.entries(changes).map(([column, value]) => sql`${raw(column)} = ${value}`));
}

/** Runs statements built with the `sql` tag. Postgres's `bigint` arrives as a JavaScript `bigint`. */
export interface Queryable {
  rows<Row>(statement: Sql): Promise<Row[]>;
  first<Row>(statement: Sql): Promise<Row | undefined>;
  /** The first row of a statement that always has one. */
  one<Row>(statement: Sql): Promise<Row>;
  /** Answers the number of rows changed. */
  run(statement: Sql): Promise<number>;
}

export interface Transaction extends Queryable {
  afterCommit(action: () => void): void;
}

export interface Database extends Queryable {
  readonly pool: pg.Pool;
  /** `work` runs again after a deadlock, so it must have no effect outside the transaction. */
  transaction<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

const CONNECT_TIMEOUT_MS = 10_000;
/** A process that hangs in a transaction must not hold a wallet's lock for ever. */
const IDLE_TRANSACTION_TIMEOUT_MS = 30_000;
/**
 * A prepared statement keeps its plan until the table is next analysed, so one planned on a nearly empty table
 * would go on scanning it as it grows. Every statement here has an index, and none is long enough to compile.
 */
const PLANNER_SETTINGS = 'set enable_seqscan = off; set jit = off';
const DEADLOCK = '40P01';
const DEADLOCK_TRIES = 3;
const MAX_PREPARED_STATEMENTS = 500;
/** SQLSTATE classes: connection exception, insufficient resources, operator intervention. */
const OUTAGE_CLASSES = ['08', '53', '57'];

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, BigInt);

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

function rethrow(error: unknown): never {
  const state = sqlState(error);
  const isOutage = state ? OUTAGE_CLASSES.includes(state.slice(0, 2)) : !(error instanceof TypeError);
  throw isOutage ? new Unavailable(`Postgres is unavailable: ${describeError(error)}`) : error;
}

function queryable(client: pg.Pool | pg.PoolClient): Queryable {
  function execute({ text, values }: Sql): Promise<pg.QueryResult> {
    return client.query({ name: nameOf(text), text, values }).catch(rethrow);
  }
  return {
    rows: async (statement) => (await execute(statement)).rows,
    first: async (statement) => (await execute(statement)).rows[0],
    run: async (statement) => (await execute(statement)).rowCount ?? 0,
    async one(statement) {
      const [row] = (await execute(statement)).rows;
      if (!row) throw new Error(`No row answered: ${statement.text}`);
      return row;
    },
  };
}

async function transactOnce<Result>(
  pool: pg.Pool,
  work: (tx: Transaction) => Promise<Result>,
): Promise<Result> {
  const client = await pool.connect().catch(rethrow);
  const actions: Array<() => void> = [];
  let isBroken = false;
  try {
    await client.query('begin').catch(rethrow);
    const result = await work({ ...queryable(client), afterCommit: (action) => actions.push(action) });
    await client.query('commit').catch(rethrow);
    for (const action of actions) action();
    return result;
  } catch (error) {
    await client.query('rollback').catch(() => {
      isBroken = true;
    });
    throw error;
  } finally {
    client.release(isBroken);
  }
}

export function openDatabase(url: string, log: Log, poolSize = 20): Database {
  const pool = new pg.Pool({
    connectionString: url,
    max: poolSize,
    types,
    keepAlive: true,
    onConnect: (client) => client.query(PLANNER_SETTINGS),
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    idle_in_transaction_session_timeout: IDLE_TRANSACTION_TIMEOUT_MS,
  });
  // An `error` event that nobody hears ends the process. The statement in progress reports the loss.
  pool.on('error', (err) => log.warn({ err }, 'an idle Postgres connection was lost'));
  pool.on('connect', (client) => client.on('error', () => {}));

  async function transaction<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries += 1) {
      try {
        return await transactOnce(pool, work);
      } catch (error) {
        if (sqlState(error) !== DEADLOCK || tries === DEADLOCK_TRIES) throw error;
      }
    }
  }

  return { ...queryable(pool), pool, transaction, close: () => pool.end() };
}
