import { WorkflowNotFoundError } from '@temporalio/client';
import { TASK_QUEUE } from '../contracts/temporal.js';
import { workflowIds } from '../contracts/workflow-ids.js';
import { sql } from '../db/database.js';
import type { Services } from '../services.js';

const REMOVAL_BATCH = 1000;
const HOLD_BATCH = 50;
/** Most holds close sooner, and need no question to Temporal. */
const HOLD_AGE_SECONDS = 120;

async function isRunning({ workflows }: Services, workflowId: string): Promise<boolean> {
  try {
    return (await workflows.client.workflow.getHandle(workflowId).describe()).status.name === 'RUNNING';
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return false;
    throw error;
  }
}

/** A hold has no deadline on the chain, so one whose workflow an operator terminated would keep its money for ever. */
async function adoptAbandonedHolds(services: Services): Promise<void> {
  const holds = await services.db.rows<{ id: string }>(sql`
    select id from paid_calls join spends using (id)
    where may_hold and state = 'reserved' and created_at < now() - make_interval(secs => ${HOLD_AGE_SECONDS})
    order by random() limit ${HOLD_BATCH}`);
  for (const { id } of holds) {
    if (await isRunning(services, workflowIds.payment(id))) continue;
    await services.workflows.client.workflow.start('abandonedHold', {
      workflowId: `${workflowIds.payment(id)}/abandoned-hold`,
      taskQueue: TASK_QUEUE,
      args: [{ paymentId: id }],
      workflowIdConflictPolicy: 'USE_EXISTING',
    });
  }
}

/** Removes the requests and responses of paid calls that ended long ago, and sees that every hold gets closed. */
export async function sweepPaidCalls(services: Services): Promise<void> {
  const { db, options } = services;
  const cutoff = sql`now() - make_interval(days => ${options.retentionDays})`;
  await db.run(sql`
    delete from paid_calls where id in (
      select c.id from paid_calls c join payments p on p.id = c.id
      where c.created_at < ${cutoff} and coalesce(c.answered_at, c.created_at) < ${cutoff}
        and p.status in ('settled', 'blocked', 'failed')
      limit ${REMOVAL_BATCH})`);
  await db.run(sql`delete from call_leases where expires_at < now()`);
  await adoptAbandonedHolds(services);
}
