import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { describeError, Unavailable } from '../errors.js';
import type { Sql } from './database.js';
import { sql } from './database.js';

const RECONNECT_MS = 1000;

/** Lets others tell at once that this process has died: Postgres then drops a lock that it held. */
export interface Presence {
  /** The lock's number, once it is held. */
  id(): Promise<bigint>;
  close(): Promise<void>;
}

/** Whether the process with this presence is alive. */
export function isPresent(id: Sql): Sql {
  return sql`not pg_try_advisory_xact_lock_shared(${id})`;
}

export function createPresence(databaseUrl: string): Presence {
  const number = randomBytes(8).readBigInt64BE();
  let held: { client: pg.Client; locking: Promise<bigint> } | undefined;
  let isClosed = false;

  function id(): Promise<bigint> {
    if (held) return held.locking;
    const client = new pg.Client({ connectionString: databaseUrl, keepAlive: true });
    function drop(): void {
      if (held?.client !== client) return;
      held = undefined;
      client.end().catch(() => {});
      setTimeout(() => isClosed || id().catch(() => {}), RECONNECT_MS).unref();
    }
    const locking = client
      .on('error', drop)
      .connect()
      .then(() => client.query('select pg_advisory_lock($1)', [String(number)]))
      .then(
        () => number,
        (error) => {
          drop();
          throw new Unavailable(`Postgres is unavailable: ${describeError(error)}`);
        },
      );
    held = { client, locking };
    return locking;
  }

  async function close(): Promise<void> {
    isClosed = true;
    await held?.client.end().catch(() => {});
  }

  return { id, close };
}
