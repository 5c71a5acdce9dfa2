import { type Client, ScheduleNotFoundError } from '@temporalio/client';
import { SWEEP_SCHEDULE_ID, startBackgroundWork } from '../../platform/temporal/background.js';

/**
 * Replaces the sweep's schedule, if there is one. Temporal goes through every tick that a schedule has missed in a
 * single workflow task, which has a second to run, and a data folder can lie unused for months.
 */
export async function renewSweep(client: Client): Promise<void> {
  try {
    await client.schedule.getHandle(SWEEP_SCHEDULE_ID).delete();
  } catch (error) {
    if (error instanceof ScheduleNotFoundError) return;
    throw error;
  }
  await startBackgroundWork(client);
}
