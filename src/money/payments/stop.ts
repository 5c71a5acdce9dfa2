import type { Failure } from '../../contracts/schemas/fields.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { sql } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { type Stop, stopSpend } from '../spending/stop.js';
import { mayHaveRecord, readSpend, type SpendRow, type SpendState } from '../spending/store.js';
import { transition } from './transitions.js';

/** A rule that a restore has lost may have been a rejection. */
const STOPPING_RULES = ['wallet_frozen', 'policy_expired', 'unknown'];

/**
 * Why a child fails with its parent, if it does. A parent that an ordinary rule blocks is a step of the job that went
 * wrong, and its children go on. One that a person or a freeze stopped takes with it those that were waiting.
 */
export function parentFailure(parent: SpendRow, child: Pick<SpendRow, 'asked_at'>): Failure | undefined {
  const { violation, approval, blocked_at } = parent;
  const wasStopped = violation && (approval !== null || STOPPING_RULES.includes(violation.rule));
  if (wasStopped && blocked_at && child.asked_at <= blocked_at) {
    return {
      code: 'parent_failed',
      message: `parent_id: names a payment that was stopped while this one waited (${violation.rule})`,
    };
  }
  if (mayHaveRecord(parent)) return undefined;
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
    if (failure) await stopPayment(services, child.id, failure, ['new']);
  }
}

/** Fails a payment of which nothing has been signed, and those that wait for it. Answers whether it did. */
export async function stopPayment(
  services: Services,
  id: string,
  failure: Failure,
  states: SpendState[],
  onStopped?: Stop['onStopped'],
): Promise<boolean> {
  const stop = { id, workflowId: workflowIds.payment(id), failure, states, onStopped };
  const isStopped = await stopSpend(services, stop, followVerdict(services, transition));
  if (isStopped) await stopChildren(services, id);
  return isStopped;
}
