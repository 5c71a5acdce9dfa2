import type { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import type { ActivityInterceptors } from '@temporalio/worker';
import { describeError, OutOfStep } from '../errors.js';

const HEARTBEAT_MS = 2000;

/**
 * Wraps every activity. Heartbeats let Temporal notice a dead worker in seconds, however long the work may
 * take. Failures end up in the history, so they lose their URLs, stacks and causes first.
 */
export function guardActivity(context: Context): ActivityInterceptors {
  return {
    inbound: {
      async execute(input, next) {
        const heartbeat = context.info.isLocal
          ? undefined
          : setInterval(() => context.heartbeat(), HEARTBEAT_MS);
        try {
          return await next(input);
        } catch (error) {
          if (error instanceof ApplicationFailure) throw error;
          if (context.cancellationSignal.aborted) throw context.cancellationSignal.reason;
          const failure = ApplicationFailure.create({
            message: describeError(error),
            type: (error as Error | undefined)?.name,
            nonRetryable: error instanceof OutOfStep,
          });
          failure.stack = '';
          throw failure;
        } finally {
          clearInterval(heartbeat);
        }
      },
    },
  };
}
