import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { Unavailable } from '../../../platform/errors.js';
import { claimOf, earlierResult } from '../../../platform/http/idempotency.js';
import type { Call } from '../../services.js';
import { MAX_UNPAID_SECONDS } from './exchange.js';

const LEASE_SECONDS = MAX_UNPAID_SECONDS + 15;
const POLL_MS = 100;

type Work<Result> = (tx: Transaction) => Promise<Result>;

/**
 * Runs `prepare`, which calls a URL, and commits the work that it returns. Under an `Idempotency-Key` a repeat
 * or a racing copy does neither. The copies wait on a lease, not on a lock: a slow URL must hold no connection.
 */
export async function prepareOnce<Result>(call: Call, prepare: () => Promise<Work<Result>>): Promise<Result> {
  const { services, request, caller, body, signal } = call;
  const { db } = services;
  const claim = claimOf(request, caller, body);
  if (!claim) return call.commit(await prepare());

  const { scope, key } = claim;
  const holder = randomUUID();
  const take = sql`
    insert into call_leases (scope, key, holder, expires_at)
    values (${scope}, ${key}, ${holder}, now() + make_interval(secs => ${LEASE_SECONDS}))
    on conflict (scope, key) do update set holder = excluded.holder, expires_at = excluded.expires_at
    where call_leases.expires_at < now()`;
  try {
    for (;;) {
      // The result is looked for second, since the last holder commits before it lets go.
      const isHolder = await db.run(take);
      const earlier = await earlierResult<Result>(services, db, claim);
      if (earlier) return earlier.result;
      if (isHolder) return await call.commit(await prepare());
      if (signal.aborted) throw new Unavailable('Another request with this Idempotency-Key is under way');
      await sleep(POLL_MS);
    }
  } finally {
    await db
      .run(sql`delete from call_leases where scope = ${scope} and key = ${key} and holder = ${holder}`)
      .catch((err) => services.log.warn({ err }, 'a lease is left to expire'));
  }
}
