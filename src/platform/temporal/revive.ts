import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { LRUCache } from 'lru-cache';
import { TASK_QUEUE, type WorkflowStart } from '../../contracts/workflows/temporal.js';
import type { Workflows } from './workflows.js';

const LOOK_BACK_MS = 86_400_000;
/** A lane starts its delivery anew when it is needed, and the other two are retired. */
const SELF_HEALING = ['sweep', 'watchDeposits', 'delivery'];

const revivedRuns = new LRUCache<string, true>({ max: 100_000 });

/** How a run was started, as the first event of its history tells. */
async function startOf(
  client: Client,
  { workflowId, runId, type, typedSearchAttributes }: WorkflowExecutionInfo,
): Promise<WorkflowStart> {
  const { history } = await client.workflowService.getWorkflowExecutionHistory({
    namespace: client.options.namespace,
    execution: { workflowId, runId },
    maximumPageSize: 1,
  });
  const started = history?.events?.[0];
  const input = started?.workflowExecutionStartedEventAttributes?.input?.payloads?.[0];
  const summary = started?.userMetadata?.summary;
  return {
    type,
    id: workflowId,
    input: input ? defaultPayloadConverter.fromPayload(input) : {},
    labels: { AgentId: typedSearchAttributes.get({ name: 'AgentId', type: 'KEYWORD' }) },
    summary: summary ? defaultPayloadConverter.fromPayload(summary) : undefined,
  };
}

/**
 * Starts again what an operator terminated, since it may hold a reservation or have a transaction on its way.
 * Every step is idempotent, so the new run finds where the old one stood. Answers how many it started.
 */
export async function reviveTerminated({ client, restart }: Workflows): Promise<number> {
  const since = new Date(Date.now() - LOOK_BACK_MS).toISOString();
  const query = `ExecutionStatus = "Terminated" and TaskQueue = "${TASK_QUEUE}" and CloseTime > "${since}"`;
  let revived = 0;
  for await (const run of client.workflow.list({ query })) {
    if (SELF_HEALING.includes(run.type) || revivedRuns.has(run.runId)) continue;
    if (await restart(await startOf(client, run))) revived += 1;
    revivedRuns.set(run.runId, true);
  }
  return revived;
}
