import type { SweepActivities } from '../activities/sweep.js';
import { steps } from './step.js';

const step = steps<SweepActivities>();

/** Run by a Schedule. Picks up what a process committed and did not live to hand to Temporal. */
export async function sweep(): Promise<void> {
  await step('Restart what was dropped, and apply retention', 'sweep', {});
}
