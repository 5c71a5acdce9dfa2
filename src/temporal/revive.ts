import {
  type Client,
  WorkflowExecutionAlreadyStartedError,
  type WorkflowExecutionInfo,
} from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { LRUCache } from 'lru-cache';
import { TASK_QUEUE } from '../contracts/temporal.js';

const LOOK_BACK_MS = 86_400_000;
/** The sweep and the lanes start these anew when they are needed. */
const SELF_HEALING = ['sweep', 'watchDeposits', 'delivery'];

const revivedRuns = new LRUCache<string, true>({ max: 100_000 });

async function restart(
  client: Client,
  { workflowId, runId, type, typedSearchAttributes }: WorkflowExecutionInfo,
): Promise<boolean> {
  const { history } = await client.workflowService.getWorkflowExecutionHistory({
    namespace: client.options.namespace,
    execution: { workflowId, runId },
    maximumPageSize: 1,
  });
  const inputs = history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads ?? [];
  try {
    await client.workflow.start(type, {
      workflowId,
      taskQueue: TASK_QUEUE,
      args: inputs.map((payload) => defaultPayloadConverter.fromPayload(payload)),
      workflowIdReusePolicy: 'ALLOW_DUPLICATE_FAILED_ONLY',
      typedSearchAttributes: typedSearchAttributes.getAll().filter(({ key }) => key.name === 'AgentId'),
    });
    return true;
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError) return false;
    throw error;
  }
}

/**
 * Starts again what an operator terminated, since it may hold a reservation or have a transaction on its way.
 * Every step is idempotent, so the new run finds where the old one stood. Answers how many it started.
 */
export async function reviveTerminated(client: Client): Promise<number> {
  const since = new Date(Date.now() - LOOK_BACK_MS).toISOString();
  const query = `ExecutionStatus = "Terminated" and TaskQueue = "${TASK_QUEUE}" and CloseTime > "${since}"`;
  let revived = 0;
  for await (const run of client.workflow.list({ query })) {
    if (SELF_HEALING.includes(run.type) || revivedRuns.has(run.runId)) continue;
    if (await restart(client, run)) revived += 1;
    revivedRuns.set(run.runId, true);
  }
  return revived;
}
