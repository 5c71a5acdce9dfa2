import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setClock } from './clock.js';
import { type Queryable, sql } from './db/database.js';
import type { Platform } from './platform.js';

const BEAT_MS = 5000;
const IS_ALIVE = sql`seen_at > now() - interval '20 seconds'`;

export interface Process {
  role: 'api' | 'worker';
  host: string;
  /** How far Postgres's clock is ahead of its own. */
  skew_ms: number;
}

export function liveProcesses(db: Queryable): Promise<Process[]> {
  return db.rows<Process>(
    sql`select role, host, skew_ms::float8 from processes where ${IS_ALIVE} order by role, host`,
  );
}

export function forgetDeadProcesses(db: Queryable): Promise<number> {
  return db.run(sql`delete from processes where not ${IS_ALIVE}`);
}

/** Says every few seconds that this process is alive, and keeps its clock set. Returns what ends that. */
export async function startHeartbeat(
  { db, log }: Pick<Platform, 'db' | 'log'>,
  role: Process['role'],
): Promise<() => Promise<unknown>> {
  const id = randomUUID();
  async function beat(): Promise<void> {
    await db.run(sql`
      insert into processes (id, role, host, skew_ms) values (${id}, ${role}, ${hostname()}, ${await setClock(db)})
      on conflict (id) do update set skew_ms = excluded.skew_ms, seen_at = now()`);
  }
  const missed = (err: unknown): void => log.debug({ err }, 'a heartbeat was missed');
  await beat().catch(missed);
  const timer = setInterval(() => beat().catch(missed), BEAT_MS).unref();
  return () => {
    clearInterval(timer);
    return db.run(sql`delete from processes where id = ${id}`).catch(missed);
  };
}
