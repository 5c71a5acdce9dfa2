import {
  ActivityFailure,
  ApplicationFailure,
  scheduleActivity,
  scheduleLocalActivity,
  upsertSearchAttributes,
} from '@temporalio/workflow';
import {
  type Labels,
  labelPairs,
  SLOW_TASK_QUEUE,
  WAITING,
  type Waiting,
} from '../src/contracts/workflows/temporal.js';
import { growingPause } from './timer.js';

/** Below the workflow task's own 10 s, so that a step which gives up still fits the task. */
const QUICK_TIMEOUT = '6 seconds';

const PATIENT = {
  startToCloseTimeout: '1 hour',
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
} as const;

/** Short while a transaction lives, and long enough later that days of waiting fit a history. */
const NETWORK_PAUSES = { share: 0.05, maxMs: 300_000 };

type Activity = (input: never) => Promise<unknown>;
type Result<Run> = Run extends (input: never) => Promise<infer Value> ? Exclude<Value, Waiting> : never;
type Step<Activities extends Record<keyof Activities, Activity>> = <Name extends keyof Activities & string>(
  summary: string,
  name: Name,
  input: Parameters<Activities[Name]>[0],
) => Promise<Result<Activities[Name]>>;

/** Runs an activity that may take long. It is retried until it succeeds, or finds the database out of step. */
export function slowSteps<Activities extends Record<keyof Activities, Activity>>(): Step<Activities> {
  return (summary, name, input) => scheduleActivity(name, [input], { ...PATIENT, summary });
}

/** Runs an activity that sends to receivers, in slots that no payment needs. */
export function sendingSteps<Activities extends Record<keyof Activities, Activity>>(): Step<Activities> {
  const options = { ...PATIENT, taskQueue: SLOW_TASK_QUEUE, startToCloseTimeout: '5 minutes' } as const;
  return (summary, name, input) => scheduleActivity(name, [input], { ...options, summary });
}

/**
 * Runs an activity that usually takes milliseconds. A Temporal transition costs more than such work, so the
 * first try is a local activity. If that fails or is slow, a regular one takes over and is retried until it
 * succeeds. The two can overlap, so the activity must be idempotent also when raced. One that returns `WAITING` runs again
 * after a timer.
 */
export function steps<Activities extends Record<keyof Activities, Activity>>(): Step<Activities> {
  const slowStep = slowSteps<Activities>();
  const once: Step<Activities> = async (summary, name, input) => {
    try {
      const options = { startToCloseTimeout: QUICK_TIMEOUT, retry: { maximumAttempts: 1 }, summary } as const;
      return await scheduleLocalActivity(name, [input], options);
    } catch (error) {
      const cause = error instanceof ActivityFailure ? error.cause : error;
      if (cause instanceof ApplicationFailure && cause.nonRetryable) throw error;
      return slowStep(summary, name, input);
    }
  };

  return async (summary, name, input) => {
    const pause = growingPause('Wait for the network', NETWORK_PAUSES);
    for (;;) {
      const result = await once(summary, name, input);
      if ((result as unknown) !== WAITING) return result;
      await pause();
    }
  };
}

/** Sets search attributes, by which an operator finds this workflow. */
export function label(labels: Labels): void {
  upsertSearchAttributes(labelPairs(labels));
}
