import { type Client, ScheduleAlreadyRunning } from '@temporalio/client';
import { TASK_QUEUE } from '../../contracts/workflows/temporal.js';

export const SWEEP_SCHEDULE_ID = 'sweep';
const SWEEP_EVERY = '10 seconds';

export async function keepWatchingDeposits(client: Client): Promise<void> {
  await client.workflow.start('watchDeposits', {
    workflowId: 'deposits',
    taskQueue: TASK_QUEUE,
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
}

/** Sets up the work that no request starts. Every worker calls it; the first one's call counts. */
export async function startBackgroundWork(client: Client): Promise<void> {
  await keepWatchingDeposits(client);
  try {
    await client.schedule.create({
      scheduleId: SWEEP_SCHEDULE_ID,
      spec: { intervals: [{ every: SWEEP_EVERY }] },
      action: { type: 'startWorkflow', workflowType: 'sweep', workflowId: 'sweep', taskQueue: TASK_QUEUE },
      // Sweeps that were missed while Temporal was away are worth no more than the next one.
      policies: { overlap: 'SKIP', catchupWindow: SWEEP_EVERY },
    });
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
  }
}
