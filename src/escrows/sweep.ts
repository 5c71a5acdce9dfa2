import { sql } from '../db/database.js';
import type { Services } from '../services.js';
import { type EscrowRow, SELECT_ESCROWS } from './store.js';
import { wakeEscrow } from './wake.js';

/** An escrow's own timer normally acts within this time. */
const GRACE_SECONDS = 5;
const BATCH = 100;

/** Wakes escrows that are overdue, as when the chain's clock ran ahead of their timer. Answers how many. */
export async function sweepEscrows(services: Services): Promise<number> {
  const { db, chain } = services;
  const isOpen = sql`e.status in ('locked', 'disputed')`;
  if (!(await db.first(sql`select from escrows e where ${isOpen} limit 1`))) return 0;
  const overdue = await db.rows<EscrowRow>(sql`
    ${SELECT_ESCROWS} where ${isOpen} and e.deadline < ${(await chain.now()) - GRACE_SECONDS}
    order by e.deadline desc limit ${BATCH}`);
  await Promise.all(overdue.map((escrow) => wakeEscrow(services, escrow)));
  return overdue.length;
}
