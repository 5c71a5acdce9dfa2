import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from './db/database.js';
import type { Platform } from './platform.js';

/** How long the job of a worker that died waits for another. */
const LEASE_SECONDS = 10;
const RENEW_MS = 3000;

/**
 * Periodic work that has no state of its own: each run finds in Postgres what is to be done. It is no workflow, since
 * Temporal Cloud charges for every timer, and since it must also run when Temporal has lost its data.
 */
export interface Job {
  name: string;
  /** The pause between the end of a run and the next, over all workers. */
  pauseSeconds: number;
  /** Must be safe to run twice at once, which a worker that stalls past its lease can cause. */
  run(signal: AbortSignal): Promise<unknown>;
}

async function runIfDue({ db }: Pick<Platform, 'db'>, job: Job, signal: AbortSignal): Promise<void> {
  const { name, pauseSeconds } = job;
  const holder = randomUUID();
  const leaseEnd = sql`now() + make_interval(secs => ${LEASE_SECONDS})`;
  const isOurs = sql`name = ${name} and holder = ${holder}`;
  const isTaken = await db.run(sql`
    insert into chores (name, holder, lease_until) values (${name}, ${holder}, ${leaseEnd})
    on conflict (name) do update set holder = excluded.holder, lease_until = excluded.lease_until
    where chores.lease_until <= now() and chores.ended_at <= now() - make_interval(secs => ${pauseSeconds})`);
  if (!isTaken) return;

  const renew = (): Promise<unknown> =>
    db.run(sql`update chores set lease_until = ${leaseEnd} where ${isOurs}`).catch(() => {});
  const renewal = setInterval(renew, RENEW_MS);
  try {
    await job.run(signal);
  } finally {
    clearInterval(renewal);
    await db.run(sql`update chores set lease_until = now(), ended_at = now() where ${isOurs}`);
  }
}

/** Runs each job over and over, in turns with the other workers, until `stop`. */
export function runJobs(platform: Pick<Platform, 'db' | 'log'>, jobs: Job[]): { stop(): Promise<void> } {
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);

  async function repeat(job: Job): Promise<void> {
    while (!signal.aborted) {
      await runIfDue(platform, job, signal).catch((err) => {
        if (!signal.aborted) platform.log.warn({ err, job: job.name }, 'a job failed');
      });
      await sleep(Math.min(job.pauseSeconds, LEASE_SECONDS) * 1000, undefined, { signal }).catch(() => {});
    }
  }

  const running = Promise.all(jobs.map(repeat));
  return {
    async stop() {
      stopping.abort();
      await Promise.race([running, sleep(RENEW_MS, undefined, { ref: false })]);
    },
  };
}
