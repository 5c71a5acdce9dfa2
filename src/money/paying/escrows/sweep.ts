import pLimit from 'p-limit';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { KEYS_KEPT_DAYS } from '../../../platform/http/idempotency.js';
import { type EscrowRow, SELECT_ESCROWS } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { wakeEscrow } from './requests.js';
import { watchEscrow } from './steps.js';

/** An escrow's own timer, and the route that stored a request, normally act within this time. */
const GRACE_SECONDS = 5;
const BATCH = 100;
const REFUNDS_AT_ONCE = 2;
/** What is not refunded by then waits for the next sweep. */
const REFUNDS_MS = 5000;
/** A repeat under an `Idempotency-Key` reads its request's answer, so a request outlives the key. */
const REQUESTS_KEPT_DAYS = KEYS_KEPT_DAYS + 1;
const REMOVAL_BATCH = 1000;

/**
 * Refunds escrows that are overdue, as when the chain's clock ran ahead of their timer or signals flood their workflow.
 * Then wakes them, and those with a request whose route could not reach Temporal. Returns how many.
 */
export async function sweepEscrows(services: Services): Promise<number> {
  const { db, networks, log } = services;
  const isOpen = sql`status in ('locked', 'disputed')`;
  if (!(await db.first(sql`select from escrows where ${isOpen} limit 1`))) return 0;
  const neglected = await db.rows<EscrowRow>(sql`
    ${SELECT_ESCROWS} where e.id = any(array(
      (select id from escrows where ${isOpen} and deadline < ${(await networks.now(networks.notary?.network)) - GRACE_SECONDS}
        order by deadline desc limit ${BATCH})
      union
      (select escrow_id from escrow_requests
        where not is_answered and created_at < now() - make_interval(secs => ${GRACE_SECONDS}) limit ${BATCH})
    ))`);
  const signal = AbortSignal.timeout(REFUNDS_MS);
  const inTurn = pLimit(REFUNDS_AT_ONCE);
  async function refund({ id }: EscrowRow): Promise<void> {
    if (!signal.aborted)
      await watchEscrow(services, id, signal).catch((err) =>
        log.warn({ err, id }, 'the sweep could not look at an escrow'),
      );
  }
  await Promise.all(
    neglected.map((escrow) => inTurn(refund, escrow).then(() => wakeEscrow(services, escrow))),
  );
  return neglected.length;
}

/** Removes old answered requests of escrows that have ended. Returns how many. */
export function forgetOldEscrowRequests(db: Queryable): Promise<number> {
  return db.run(sql`
    delete from escrow_requests where id in (
      select r.id from escrow_requests r join escrows e on e.id = r.escrow_id
      where r.created_at < now() - make_interval(days => ${REQUESTS_KEPT_DAYS})
        and r.is_answered and e.status not in ('locked', 'disputed')
      limit ${REMOVAL_BATCH})`);
}
