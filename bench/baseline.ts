import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type { Client } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { WORKER_TUNING } from '../cli/start-worker.js';
import { withTemporal } from '../tests/support/temporal.js';
import type { Rig } from './rig.js';

const taskQueue = 'baseline';

/** Gives `work` a function that runs the baseline workflow once, on the rig's Temporal and a worker tuned like Purser's. */
export async function withBaseline<Result>(
  rig: Rig,
  work: (runOnce: () => Promise<unknown>) => Promise<Result>,
): Promise<Result> {
  Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] });
  const connection = await NativeConnection.connect({ address: rig.temporalAddress });
  const worker = await Worker.create({
    ...WORKER_TUNING,
    connection,
    taskQueue,
    workflowsPath: resolve('bench', 'baseline-workflow.ts'),
    activities: { nothing: async (): Promise<void> => {} },
  });
  const execute = (client: Client): Promise<unknown> =>
    client.workflow.execute('threeEmptyActivities', { taskQueue, workflowId: randomUUID() });
  return worker
    .runUntil(withTemporal(rig, (client) => work(() => execute(client))))
    .finally(() => connection.close());
}
