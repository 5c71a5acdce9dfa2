import type { Failure } from '../../contracts/schemas/fields.js';
import { RECHECK_SIGNAL } from '../../contracts/workflows/approval.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import type { OnVerdict } from './admit.js';
import { release } from './book.js';
import { lockSpend, type SpendState } from './store.js';

export interface Stop {
  id: string;
  workflowId: string;
  failure: Failure;
  /** The states in which it is stopped. */
  states: SpendState[];
  onStopped?(tx: Transaction): void;
}

export const NOT_ADMITTED: SpendState[] = ['new', 'awaiting_approval'];

/** Each of these is stored under the spend's lock or its wallet's, so with both held this answer stands. */
async function mayStillLand(tx: Transaction, id: string): Promise<boolean> {
  const signed = await tx.first(sql`
    select from chain_transactions
    where operation_id > ${`${id}/`} and operation_id < ${`${id}0`} and fate is distinct from 'refused'
    union all select from authorizations where id = ${id}
    union all select from entries where payment_id = ${id} and index is not null
    union all select from paid_calls where id = ${id} and spender_signature is not null
    limit 1`);
  return signed !== undefined;
}

/** Fails a spend of which nothing has been signed, and has its workflow end. Answers whether it did. */
export function stopSpend(
  services: Services,
  { id, workflowId, failure, states, onStopped }: Stop,
  onVerdict: OnVerdict,
): Promise<boolean> {
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, id);
    if (!states.includes(locked.spend.state) || (await mayStillLand(tx, id))) return false;
    await onVerdict(tx, await release(tx, locked), failure);
    onStopped?.(tx);
    tx.afterCommit(() => {
      services.workflows
        .signal(workflowId, RECHECK_SIGNAL)
        .catch((err) =>
          services.log.warn({ err, workflow_id: workflowId }, 'a workflow is left to end at its timer'),
        );
    });
    return true;
  });
}
