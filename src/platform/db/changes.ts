import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Unavailable } from '../errors.js';
import { gathered } from '../gathered.js';
import type { Log } from '../log.js';
import { type Queryable, sql, type Transaction } from './database.js';

const CHANNEL = 'purser_changes';
/** A notification is only a hint and can be lost, so a waiter also looks for itself this often. */
const RECHECK_MS = 2000;
/** Many waiters look less often, so that their looks do not slow the work that they wait for. */
const RECHECKS_PER_SECOND = 50;

interface Wait<Value> {
  read: () => Promise<Value>;
  until: (value: Value) => boolean;
  timeoutMs: number;
  signal?: AbortSignal;
  /** What `read` would answer now, where the caller knows it. Saves the first read. */
  initial?: Value;
}

/** Lets one process wait for a row that another changes, at no cost in Temporal transitions. */
export interface Changes {
  /** Wakes whoever waits on `key` (usually an object's id) once `tx` has committed. */
  publish(tx: Transaction, key: string): void;
  /** The same at once, for news that no row holds. */
  notify(key: string): void;
  /** Resolves at the next news of `key`, or at the timeout. */
  next(key: string, timeoutMs: number): Promise<void>;
  /** Returns the last value read: the first that satisfies `until`, or the one at the timeout. */
  waitFor<Value>(key: string, wait: Wait<Value>): Promise<Value>;
  close(): Promise<void>;
}

/** There is no earlier value to fall back on, so an outage is waited out for as long as the caller would wait. */
async function firstRead<Value>({ read, signal }: Wait<Value>, deadline: number): Promise<Value> {
  for (;;) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof Unavailable) || signal?.aborted || performance.now() >= deadline) throw error;
      await sleep(RECHECK_MS);
    }
  }
}

export function watchChanges(databaseUrl: string, db: Queryable, log: Log): Changes {
  const waiters = new EventEmitter().setMaxListeners(0);
  let listener: pg.Client | undefined;
  let isClosed = false;
  let waiting = 0;

  function listen(): void {
    if (listener || isClosed) return;
    const client = new pg.Client({ connectionString: databaseUrl, keepAlive: true });
    listener = client;
    const drop = (): void => {
      if (listener === client) listener = undefined;
      client.end().catch(() => {});
    };
    client.on('error', drop);
    client.on('notification', ({ payload }) => waiters.emit(`changed ${payload}`));
    client
      .connect()
      .then(() => client.query(`listen ${CHANNEL}`))
      // What changed before this moment was not heard.
      .then(() => waiters.eventNames().map((name) => waiters.emit(name)))
      .catch(drop);
  }

  const send = gathered(0, (keys: string[]) =>
    db.run(sql`select pg_notify(${CHANNEL}, key) from unnest(${keys}::text[]) key`),
  );

  function notify(key: string): void {
    send(key).catch((err) => log.debug({ err }, 'a notification was lost'));
  }

  // Sent after the commit: a transaction that notifies holds a server-wide lock while it flushes to disk.
  function publish(tx: Transaction, key: string): void {
    tx.afterCommit(() => notify(key));
  }

  function next(key: string, timeoutMs: number): Promise<void> {
    listen();
    return new Promise((resolve) => {
      const timer = setTimeout(end, timeoutMs).unref();
      function end(): void {
        clearTimeout(timer);
        waiters.off(`changed ${key}`, end);
        resolve();
      }
      waiters.on(`changed ${key}`, end);
    });
  }

  async function waitFor<Value>(key: string, wait: Wait<Value>): Promise<Value> {
    const deadline = performance.now() + wait.timeoutMs;
    let hasChanged = false;
    let wake = (): void => {};
    const onChange = (): void => {
      hasChanged = true;
      wake();
    };
    waiters.on(`changed ${key}`, onChange);
    wait.signal?.addEventListener('abort', onChange);
    waiting += 1;
    try {
      let value = wait.initial ?? (await firstRead(wait, deadline));
      while (!wait.until(value) && performance.now() < deadline && !wait.signal?.aborted) {
        listen();
        if (!hasChanged) {
          await new Promise<void>((resolve) => {
            const pauseMs = Math.max(RECHECK_MS, (waiting * 1000) / RECHECKS_PER_SECOND);
            const timer = setTimeout(resolve, Math.min(pauseMs, deadline - performance.now()));
            wake = () => {
              clearTimeout(timer);
              resolve();
            };
          });
        }
        hasChanged = false;
        // The request is already durable: an outage now must not be reported as if it had been refused.
        value = await wait.read().catch((err) => {
          log.warn({ err }, 'could not read a change that is waited for');
          return value;
        });
      }
      return value;
    } finally {
      waiting -= 1;
      waiters.off(`changed ${key}`, onChange);
      wait.signal?.removeEventListener('abort', onChange);
    }
  }

  async function close(): Promise<void> {
    isClosed = true;
    await listener?.end().catch(() => {});
  }

  return { publish, notify, next, waitFor, close };
}
