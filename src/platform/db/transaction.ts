import type pg from 'pg';
import sql, { type Sql } from 'sql-template-tag';
import { Unavailable } from '../errors.js';
import { type Queryable, queryable, rethrow, send, sqlState } from './statement.js';

/**
 * A round trip costs more than most statements, and often happens under a wallet's lock. So statements that are
 * issued without waiting for each other travel together. Postgres still runs them in order, each seeing what the
 * one before has done or waited for.
 */
export interface Transaction extends Queryable {
  /** Runs a statement whose result nobody needs. If it fails, the transaction does. */
  write(statement: Sql): void;
  afterCommit(action: () => void): void;
}

type Work<Result> = (tx: Transaction) => Promise<Result>;

/** A migration has changed a table under a prepared statement, which this connection can then never run. */
const STALE_STATEMENT = '0A000';
const DEADLOCK = '40P01';
const DEADLOCK_TRIES = 3;

async function transactOnce<Result>(pool: pg.Pool, work: Work<Result>): Promise<Result> {
  const client = await pool.connect().catch(rethrow);
  const actions: Array<() => void> = [];
  let firstFailure: unknown;
  let isBroken = false;

  function execute(statement: Sql): Promise<pg.QueryResult> {
    const { stream } = client.connection;
    stream.cork();
    process.nextTick(() => stream.uncork());
    const result = send(client, statement);
    result.catch((error) => {
      firstFailure ??= error;
    });
    return result;
  }

  try {
    void execute(sql`begin`);
    const result = await work({
      ...queryable(execute),
      write: execute,
      afterCommit: (action) => actions.push(action),
    });
    // After a failure Postgres answers a commit by rolling back, and raises no error.
    if ((await execute(sql`commit`)).command !== 'COMMIT') throw new Error('The transaction was rolled back');
    for (const action of actions) action();
    return result;
  } catch (error) {
    // Statements behind the one that failed say only that the transaction is aborted.
    const cause = firstFailure ?? error;
    // After a failover, this connection may lead to a server that stays read-only.
    isBroken = sqlState(cause) === STALE_STATEMENT || firstFailure instanceof Unavailable;
    await client.query('rollback').catch(() => {
      isBroken = true;
    });
    throw cause;
  } finally {
    client.release(isBroken);
  }
}

export async function transact<Result>(pool: pg.Pool, work: Work<Result>): Promise<Result> {
  for (let tries = 1; ; tries += 1) {
    try {
      return await transactOnce(pool, work);
    } catch (error) {
      if (sqlState(error) !== DEADLOCK || tries === DEADLOCK_TRIES) throw error;
    }
  }
}
