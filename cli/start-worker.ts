import {
  DefaultLogger,
  makeTelemetryFilterString,
  NativeConnection,
  Runtime,
  Worker,
  type WorkerOptions,
} from '@temporalio/worker';
import { createActivities } from '../activities/index.js';
import { SLOW_TASK_QUEUE, TASK_QUEUE } from '../src/contracts/workflows/temporal.js';
import { jobsOf } from '../src/money/jobs.js';
import type { Services } from '../src/money/services.js';
import { describeError, withoutUrls } from '../src/platform/errors.js';
import { startHeartbeat } from '../src/platform/heartbeat.js';
import { type Job, runJobs } from '../src/platform/jobs.js';
import type { Log } from '../src/platform/log.js';
import { packagePath } from '../src/platform/package-path.js';
import { guardActivity } from '../src/platform/temporal/activity-guard.js';
import { retireSweepSchedule } from '../src/platform/temporal/retire.js';
import { type Running, withCleanup } from './lifecycle.js';
import type { TemporalSettings } from './temporal.js';

export const WORKFLOW_BUNDLE = packagePath('dist', 'workflows.js');

export const WORKER_TUNING = {
  maxCachedWorkflows: 500,
  tuner: {
    // Tasks that wait for a network can be many. Those that wait for a core would outlive their timeout, and be done again.
    workflowTaskSlotSupplier: {
      type: 'resource-based',
      minimumSlots: 48,
      maximumSlots: 200,
      rampThrottle: '20 milliseconds',
      tunerOptions: { targetCpuUsage: 0.8, targetMemoryUsage: 0.95 },
    },
    localActivityTaskSlotSupplier: { type: 'fixed-size', numSlots: 400 },
    activityTaskSlotSupplier: { type: 'fixed-size', numSlots: 1000 },
    nexusTaskSlotSupplier: { type: 'fixed-size', numSlots: 1 },
  },
  // Temporal stores a task that finds no poller waiting, and reads it back later. Most workflows here have
  // just one task, which comes by the shared queue and not the sticky one.
  maxConcurrentWorkflowTaskPolls: 40,
  nonStickyToStickyPollRatio: 0.8,
  // How long a dead worker's workflows wait for it before another takes them.
  stickyQueueScheduleToStartTimeout: '2 seconds',
} satisfies Partial<WorkerOptions>;

let runtimeLog: Log | undefined;

/** Sends the SDK's logs through ours, and leaves signals to the CLI. A process has one runtime, which gets the last log given. */
export function installRuntime(log: Log): void {
  const isInstalled = runtimeLog !== undefined;
  runtimeLog = log;
  if (isInstalled) return;
  const logger = new DefaultLogger('WARN', ({ level, message, meta = {} }) => {
    // The worker for slow sends is meant to run no workflows.
    if (message.startsWith('No workflows registered')) return;
    const fields = {
      workflow_id: meta.workflowId,
      activity: meta.activityType,
      attempt: meta.attempt,
      cause: meta.error ? describeError(meta.error) : undefined,
    };
    runtimeLog?.[level === 'ERROR' ? 'error' : 'warn'](fields, withoutUrls(message));
  });
  const filter = makeTelemetryFilterString({ core: 'WARN', other: 'ERROR' });
  Runtime.install({ logger, shutdownSignals: [], telemetryOptions: { logging: { filter, forward: {} } } });
}

/** Runs workflows, activities and jobs. `failure` rejects if a worker dies. */
export function startWorker(
  services: Services,
  temporal: TemporalSettings,
  jobs: Job[] = jobsOf(services),
): Promise<Running<{ failure: Promise<never> }>> {
  installRuntime(services.log);
  return withCleanup(async (onStop) => {
    await retireSweepSchedule(services.workflows.client);
    const connection = await NativeConnection.connect(temporal.connection);
    onStop(() => connection.close());
    const common: Omit<WorkerOptions, 'taskQueue'> = {
      connection,
      namespace: temporal.namespace,
      activities: createActivities(services),
      interceptors: { activity: [guardActivity] },
      // After this, activities are told to stop, and another worker takes them up. Only a paid request is waited for.
      shutdownGraceTime: '3 seconds',
    };
    const workers = [
      await Worker.create({
        ...common,
        taskQueue: TASK_QUEUE,
        workflowBundle: { codePath: WORKFLOW_BUNDLE },
        ...WORKER_TUNING,
      }),
      await Worker.create({
        ...common,
        taskQueue: SLOW_TASK_QUEUE,
        // More than the bounds on lanes and on unfinished calls let through, so that none waits for another's slot.
        maxConcurrentActivityTaskExecutions: 10_000,
        maxConcurrentActivityTaskPolls: 4,
      }),
    ];
    const runs = workers.map((worker) => worker.run());
    onStop(async () => {
      for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
      await Promise.allSettled(runs);
    });
    onStop(runJobs(services, jobs).stop);
    onStop(await startHeartbeat(services, 'worker'));
    const failure = Promise.race(runs).then(() => new Promise<never>(() => {}));
    failure.catch((err) => services.log.error({ err }, 'a worker failed'));
    return { failure };
  });
}
