import { sql } from '../db/database.js';
import type { Services } from '../services.js';
import { type EscrowRow, SELECT_ESCROWS } from './store.js';
import { wakeEscrow } from './wake.js';

/** An escrow's own timer normally acts within this time. */
const GRACE_SECONDS = 5;
/** Longer than the chain may take to lock the funds or to let every try expire. */
const STALLED_SECONDS = 600;
const BATCH = 100;

async function overdueEscrows({ db, chain }: Services): Promise<EscrowRow[]> {
  const isOpen = sql`e.status in ('locked', 'disputed')`;
  if (!(await db.first(sql`select from escrows e where ${isOpen} limit 1`))) return [];
  return db.rows<EscrowRow>(sql`
    ${SELECT_ESCROWS} where ${isOpen} and e.deadline < ${(await chain.now()) - GRACE_SECONDS}
    order by e.deadline desc limit ${BATCH}`);
}

function stalledEscrows({ db }: Services): Promise<EscrowRow[]> {
  return db.rows<EscrowRow>(sql`
    ${SELECT_ESCROWS} where e.status in ('pending', 'awaiting_approval')
      and coalesce((s.approval->>'expires_at')::timestamptz, e.created_at)
        < now() - make_interval(secs => ${STALLED_SECONDS})
    order by e.created_at desc limit ${BATCH}`);
}

/**
 * Wakes escrows that should have moved on by now: the chain's clock ran ahead of their timer, or an operator
 * terminated their workflow. Answers how many.
 */
export async function sweepEscrows(services: Services): Promise<number> {
  const escrows = [...(await stalledEscrows(services)), ...(await overdueEscrows(services))];
  await Promise.all(escrows.map((escrow) => wakeEscrow(services, escrow)));
  return escrows.length;
}
