import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { describeError, Unavailable } from '../base/errors.js';
import { WAKE_SIGNAL } from '../contracts/escrow.js';
import { labelPairs, TASK_QUEUE } from '../contracts/temporal.js';
import type { Services } from '../services.js';
import { workflowOf } from './create.js';
import type { EscrowRow } from './store.js';

const CALL_TIMEOUT_MS = 10_000;

/**
 * Has an escrow's workflow look at the chain and its requests. One that an operator terminated starts again:
 * every step finds where the escrow stands, and the funds must not stay locked with nobody watching.
 */
export async function wakeEscrow({ workflows: { client } }: Services, escrow: EscrowRow): Promise<void> {
  const { type, id, input, labels = {}, summary } = workflowOf(escrow);
  try {
    await client.withDeadline(Date.now() + CALL_TIMEOUT_MS, () =>
      client.workflow.signalWithStart(type, {
        workflowId: id,
        taskQueue: TASK_QUEUE,
        args: [input],
        signal: WAKE_SIGNAL,
        workflowIdReusePolicy: 'ALLOW_DUPLICATE_FAILED_ONLY',
        typedSearchAttributes: labelPairs(labels),
        staticSummary: summary,
      }),
    );
  } catch (error) {
    // The workflow has just completed, and it answers every request before it does.
    if (error instanceof WorkflowExecutionAlreadyStartedError) return;
    throw new Unavailable(`Temporal is unavailable: ${describeError(error)}`);
  }
}
