import { CancellationScope, type WorkflowInterceptorsFactory } from '@temporalio/workflow';
import { note, noteUnknownSignals, withdrawSignals } from './operator.js';

const NOT_CANCELLED =
  "Cancel was heard. Nothing happened, since no workflow may drop an event or money on its way. Use a signal, or the API's `cancel`.";

/**
 * No workflow can be cancelled. Each may have reserved money or sent a transaction, and must follow that to its end.
 * It says so in its details, as it does of a signal that it does not know.
 */
export const interceptors: WorkflowInterceptorsFactory = () => ({
  inbound: [
    {
      async execute(input, next) {
        CancellationScope.current().cancelRequested.catch(() => note(NOT_CANCELLED));
        noteUnknownSignals();
        const result = await CancellationScope.nonCancellable(() => next(input));
        withdrawSignals();
        return result;
      },
    },
  ],
});
