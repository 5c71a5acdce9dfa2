// A copy of Postgres's files looks like the original from within. But Temporal remembers what the copy lacks.

import { TASK_QUEUE } from '../contracts/workflows/temporal.js';
import { type Queryable, sql } from '../platform/db/database.js';
import { describeError, Unavailable } from '../platform/errors.js';
import type { Workflows } from '../platform/temporal/workflows.js';

/** Of the running ones, and of those that ended last. */
const LOOKED_AT = 100;
const TIMEOUT_MS = 5000;

/** The ids of the rows that the newest such workflows are for. */
async function subjectsOf(
  { client }: Workflows,
  status: 'Running' | 'Completed',
  since: number,
): Promise<string[]> {
  const query = `TaskQueue = "${TASK_QUEUE}" and ExecutionStatus = "${status}" and StartTime > "${new Date(Math.max(since, 0)).toISOString()}"
    and WorkflowType in ("payment", "purchase", "credential", "paidCall", "paymentBatch", "escrow", "transfer")`;
  const request = { namespace: client.options.namespace, pageSize: LOOKED_AT, query };
  const { executions } = await client
    .withDeadline(Date.now() + TIMEOUT_MS, () => client.workflowService.listWorkflowExecutions(request))
    .catch((error) => Promise.reject(new Unavailable(`Temporal is unavailable: ${describeError(error)}`)));
  return executions.map(({ execution }) => execution?.workflowId?.split('/')[1] ?? '');
}

/** Whether a workflow that started after `since` has no row, or has ended before its row was even checked or signed. */
export async function hasForgottenWorkflows(
  db: Queryable,
  workflows: Workflows,
  since: number,
): Promise<boolean> {
  const [running, ended] = await Promise.all([
    subjectsOf(workflows, 'Running', since),
    subjectsOf(workflows, 'Completed', since),
  ]);
  const forgotten = await db.first(sql`
    select from unnest(${[...running, ...ended]}::text[]) subject
    where not exists (select from spends where id = subject and (state not in ('new', 'reserved') or id = any(${running})))
      and not exists (select from transfers where id = subject and (status <> 'pending' or id = any(${running})))
      and not exists (select from payment_batches where id = subject)`);
  return forgotten !== undefined;
}
