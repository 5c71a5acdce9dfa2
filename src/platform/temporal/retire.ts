import { type Client, ScheduleNotFoundError } from '@temporalio/client';

/** Deletes the Schedule by which release 1.0.0 ran the sweep, if the namespace has it. */
export async function retireSweepSchedule(client: Client): Promise<void> {
  try {
    await client.schedule.getHandle('sweep').delete();
  } catch (error) {
    if (!(error instanceof ScheduleNotFoundError)) throw error;
  }
}
