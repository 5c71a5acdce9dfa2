import { CancellationScope, type WorkflowInterceptorsFactory } from '@temporalio/workflow';

/**
 * No workflow can be cancelled. Each may have reserved money or sent a transaction, and must follow that to its
 * end; the API's `cancel`, or a signal such as `reject`, is the way to stop one.
 */
export const interceptors: WorkflowInterceptorsFactory = () => ({
  inbound: [{ execute: (input, next) => CancellationScope.nonCancellable(() => next(input)) }],
});
