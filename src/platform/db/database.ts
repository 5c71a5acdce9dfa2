import pg from 'pg';
import sql, { empty, join, raw, type Sql } from 'sql-template-tag';
import type { Log } from '../log.js';
import { type Queryable, queryable, send } from './statement.js';
import { type Transaction, transact } from './transaction.js';

export { default as sql, empty, join, raw, Sql } from 'sql-template-tag';
export { type Queryable, sqlState } from './statement.js';
export type { Transaction } from './transaction.js';

/** The `set` list of an update. The names become SQL, so they must come from our code and never from a request. */
export function assignments(changes: object): Sql {
  return join(Object.entries(changes).map(([column, value]) => sql`${raw(column)} = ${value}`));
}

/** Takes the lock of this name, until the transaction ends. */
export function lockOn(name: string, mode: 'shared' | 'alone' = 'alone'): Sql {
  const lock = raw(mode === 'shared' ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock');
  return sql`select ${lock}(hashtextextended(${name}, 0))`;
}

/** A list as one JSON parameter, in which a `bigint` keeps all its digits. */
export function jsonList(items: object[]): Sql {
  return sql`${JSON.stringify(items, (_name, value) => (typeof value === 'bigint' ? String(value) : value))}::jsonb`;
}

/** One statement that gives each row its own changes. The names become SQL, as in `assignments`. `also` continues the `set` list. */
export function updateEach(
  table: string,
  rows: Array<{ id: string; changes: object }>,
  also: Sql = empty,
): Sql {
  const [only] = rows;
  if (only && rows.length === 1)
    return sql`update ${raw(table)} set ${assignments(only.changes)} ${also} where id = ${only.id}`;
  const columns = raw([...new Set(rows.flatMap(({ changes }) => Object.keys(changes)))].sort().join(', '));
  return sql`
    update ${raw(table)} stored set (${columns}) = (select ${columns} from jsonb_populate_record(stored, given.changes)) ${also}
    from jsonb_to_recordset(${jsonList(rows)}) given (id id, changes jsonb) where stored.id = given.id`;
}

export interface Database extends Queryable {
  readonly pool: pg.Pool;
  /** `work` runs again after a deadlock, so it must have no effect outside the transaction. */
  transaction<Result>(work: (tx: Transaction) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

const CONNECT_TIMEOUT_MS = 10_000;
/** A new connection must log in and plan every statement anew, which costs more than a whole payment. */
const IDLE_CONNECTION_MS = 600_000;
/** So that no firewall forgets an idle connection. */
const KEEP_ALIVE_MS = 60_000;
/** A process that hangs in a transaction must not hold a wallet's lock for ever. */
const IDLE_TRANSACTION_TIMEOUT_MS = 30_000;
/**
 * A prepared statement keeps its plan until the table is next analysed, so one planned on a nearly empty table
 * would go on scanning it as it grows. Every statement here has an index, and none is long enough to compile.
 */
const PLANNER_SETTINGS = 'set enable_seqscan = off; set jit = off';
/** A migration refuses the writes of processes that are too old to heed what it adds, by this number. */
const GENERATION = 'set purser.generation = 3';
/** Set by statements, since a pooler refuses start-up parameters that it does not know. */
const SESSION_SETTINGS = `${PLANNER_SETTINGS}; ${GENERATION}; set idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_TIMEOUT_MS}`;

const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, BigInt);

export function openDatabase(url: string, log: Log, poolSize = 20): Database {
  const pool = new pg.Pool({
    connectionString: url,
    max: poolSize,
    types,
    keepAlive: true,
    keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
    pipeline: true,
    onConnect: (client) => client.query(SESSION_SETTINGS),
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    idleTimeoutMillis: IDLE_CONNECTION_MS,
  });
  // An `error` event that nobody hears ends the process. The statement in progress reports the loss.
  pool.on('error', (err) => log.warn({ err }, 'an idle Postgres connection was lost'));
  pool.on('connect', (client) => client.on('error', () => {}));

  return {
    ...queryable((statement) => send(pool, statement)),
    pool,
    transaction: (work) => transact(pool, work),
    close: () => pool.end(),
  };
}
