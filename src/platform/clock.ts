// Postgres's clock decides when something expires, so that processes whose own clocks differ agree.

import { type Queryable, sql } from './db/database.js';

/** A smaller difference cannot be told from the time that the question takes. */
const NOTICED_MS = 500;

let skewMs = 0;

export const clock = {
  /** In milliseconds since the epoch. */
  now: (): number => Date.now() + skewMs,
  date: (): Date => new Date(clock.now()),
};

/** Sets the clock by Postgres's, and returns how far that is ahead of this machine's. */
export async function setClock(db: Queryable): Promise<number> {
  const askedAt = Date.now();
  const { at } = await db.one<{ at: Date }>(sql`select clock_timestamp() as at`);
  const halfWayMs = (Date.now() - askedAt) / 2;
  const measured = Math.round(at.getTime() - askedAt - halfWayMs);
  if (halfWayMs < NOTICED_MS) skewMs = Math.abs(measured) < NOTICED_MS ? 0 : measured;
  return skewMs;
}
