import { Context } from '@temporalio/activity';
import type { Services } from '../src/money/services.js';
import { endStartTurn } from '../src/platform/temporal/start-queue.js';

export function callingWorkflow(): string {
  return Context.current().info.workflowExecution?.workflowId ?? '';
}

/** Lets the organisation's next workflow start once `check` has ended. */
export function endingTurn<Result>({ changes }: Services, check: Promise<Result>): Promise<Result> {
  const workflowId = callingWorkflow();
  return check.finally(() => endStartTurn(changes, workflowId));
}
