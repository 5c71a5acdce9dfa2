import {
  ActivityFailure,
  ApplicationFailure,
  scheduleActivity,
  scheduleLocalActivity,
  upsertSearchAttributes,
} from '@temporalio/workflow';
import { type Labels, labelPairs } from '../src/contracts/workflows/temporal.js';

/** Below the workflow task's own 10 s, so that a step which gives up still fits the task. */
const QUICK_TIMEOUT = '6 seconds';

const PATIENT = {
  startToCloseTimeout: '1 hour',
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
} as const;

type Activity = (input: never) => Promise<unknown>;
type Result<Run> = Run extends (input: never) => Promise<infer Value> ? Value : never;
type Step<Activities extends Record<keyof Activities, Activity>> = <Name extends keyof Activities & string>(
  summary: string,
  name: Name,
  input: Parameters<Activities[Name]>[0],
) => Promise<Result<Activities[Name]>>;

/** Runs an activity that may take long. It is retried until it succeeds, or finds the database out of step. */
export function slowSteps<Activities extends Record<keyof Activities, Activity>>(): Step<Activities> {
  return (summary, name, input) => scheduleActivity(name, [input], { ...PATIENT, summary });
}

/**
 * Runs an activity that usually takes milliseconds. A Temporal transition costs more than such work, so the
 * first try is a local activity. If that fails or is slow, a regular one takes over and is retried until it
 * succeeds. The two can overlap, so the activity must be idempotent also when raced.
 */
export function steps<Activities extends Record<keyof Activities, Activity>>(): Step<Activities> {
  const slowStep = slowSteps<Activities>();
  return async (summary, name, input) => {
    try {
      const options = { startToCloseTimeout: QUICK_TIMEOUT, retry: { maximumAttempts: 1 }, summary } as const;
      return await scheduleLocalActivity(name, [input], options);
    } catch (error) {
      const cause = error instanceof ActivityFailure ? error.cause : error;
      if (cause instanceof ApplicationFailure && cause.nonRetryable) throw error;
      return slowStep(summary, name, input);
    }
  };
}

/** Sets search attributes, by which an operator finds this workflow. */
export function label(labels: Labels): void {
  upsertSearchAttributes(labelPairs(labels));
}
