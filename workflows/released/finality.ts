import type { ReleasedActivities } from '../../activities/released.js';
import { deliver } from '../deliver.js';
import { label, steps } from '../step.js';
import { growingPause } from '../timer.js';

const step = steps<ReleasedActivities>();

/** Release 1.1.0 watched each payment, transfer and sale on Base by itself, until no reorg could undo it. */
export async function finality({ subjectId }: { subjectId: string }): Promise<void> {
  const pause = growingPause('Wait for a safe block', { share: 0.5, maxMs: 30_000 });
  for (;;) {
    await pause();
    const outcome = await step('Look at it again at the safe block', 'confirmOnBase', { subjectId });
    if (outcome === 'reversed') return deliver(subjectId, { Outcome: outcome });
    if (outcome) return label({ Outcome: outcome });
  }
}
