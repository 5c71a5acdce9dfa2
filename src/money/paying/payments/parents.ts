// A payment can name a parent, and then waits until that has its proof.

import type { Failure } from '../../../contracts/schemas/fields.js';
import { sql } from '../../../platform/db/database.js';
import { readPayment, readSpend, type SpendRow } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { type Stop, stopSpend } from '../spends/stop.js';

/** Long enough for a parent that is settling; for one that waits longer, the workflow sleeps and asks again. */
const PARENT_WAIT_MS = 2000;
/** A rule that a restore has lost may have been a rejection. */
const STOPPING_RULES = ['wallet_frozen', 'policy_expired', 'unknown'];

/** Whether a child can go ahead: the spend's record exists, or it has ended and needs none. */
function isProven({ record_address, via, is_unproven, state }: SpendRow): boolean {
  return (
    record_address !== null ||
    is_unproven ||
    (via !== null && ['charged', 'refunded', 'blocked'].includes(state))
  );
}

/** Whether the spend has a record or an entry, or can still get one. */
export function mayBeProven(spend: SpendRow): boolean {
  const { state, sequence } = spend;
  return isProven(spend) || (state !== 'released' && !(state === 'blocked' && sequence === null));
}

/**
 * Why a child fails with its parent, if it does. A parent that an ordinary rule blocks is a step of the job that went
 * wrong, and its children go on. One that a person or a freeze stopped takes with it those that were waiting.
 */
function parentFailure(parent: SpendRow, child: Pick<SpendRow, 'asked_at'>): Failure | undefined {
  const { violation, approval, blocked_at } = parent;
  const wasStopped = violation && (approval !== null || STOPPING_RULES.includes(violation.rule));
  if (wasStopped && blocked_at && child.asked_at <= blocked_at) {
    return {
      code: 'parent_failed',
      message: `parent_id: names a payment that was stopped while this one waited (${violation.rule})`,
    };
  }
  if (mayBeProven(parent)) return undefined;
  return {
    code: 'parent_failed',
    message: 'parent_id: names a payment that ended without a record on the chain',
  };
}

/** Each child would find this out at its next look. That can be minutes away, so they are told. */
export async function stopChildren(services: Services, parentId: string): Promise<void> {
  const children = await services.db.rows<SpendRow>(
    sql`select * from spends where parent_id = ${parentId} and state = 'new'`,
  );
  if (children.length === 0) return;
  const parent = await readSpend(services.db, parentId);
  for (const child of children) {
    const failure = parentFailure(parent, child);
    if (failure) await stopPayment(services, child.id, { failure, states: ['new'] });
  }
}

/** Fails a payment of which nothing has been signed, and those that wait for it. */
export async function stopPayment(services: Services, id: string, stop: Stop): Promise<void> {
  if (await stopSpend(services, id, readPayment, stop)) await stopChildren(services, id);
}

/** False while the parent has no record and may still get one. If it never can, or was stopped, the child fails. */
export async function isParentDone(
  services: Services,
  paymentId: string,
  parentId: string,
): Promise<boolean> {
  const isDone = (parent: SpendRow): boolean => isProven(parent) || !mayBeProven(parent);
  const read = (): Promise<SpendRow> => readSpend(services.db, parentId);
  const parent = await services.changes.waitFor(parentId, { read, until: isDone, timeoutMs: PARENT_WAIT_MS });
  const child = await readSpend(services.db, paymentId);
  const failure = parentFailure(parent, child);
  if (failure) await stopPayment(services, paymentId, { failure, states: ['new'] });
  return isDone(parent) || failure !== undefined || child.state !== 'new';
}
