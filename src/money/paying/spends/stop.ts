import type { Actor } from '../../../contracts/schemas/activity.js';
import type { Failure } from '../../../contracts/schemas/fields.js';
import { RECHECK_SIGNAL } from '../../../contracts/workflows/approval.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { isSigned } from '../../../networks/registry.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { lockSpend, type SpendState } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { isEscrow, type Read, type Subject } from './subjects.js';
import { failSpend } from './update.js';

export interface Stop {
  failure: Failure & { by?: Actor };
  /** The states in which it is stopped. */
  states: SpendState[];
  onStopped?(tx: Transaction): void;
}

export const NOT_ADMITTED: SpendState[] = ['new', 'awaiting_approval'];

/** Fails a spend of which nothing has been signed, and has its workflow end. Returns whether it did. */
export function stopSpend(
  services: Services,
  id: string,
  read: Read<Subject>,
  { failure, states, onStopped }: Stop,
): Promise<boolean> {
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, id, read);
    // A rail stores what it signs under the spend's lock or its wallet's, so with both held this result stands.
    if (
      !states.includes(locked.spend.state) ||
      (await tx.first(sql`select where ${isSigned(sql`${id}::id`)}`))
    )
      return false;
    await failSpend(services, tx, locked, failure);
    onStopped?.(tx);
    const workflowId = isEscrow(locked.spend) ? workflowIds.escrow(id) : workflowIds.payment(id);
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
