import { withBaseline } from './baseline.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import type { Rig } from './rig.js';

export const AT_ONCE = 32;
export const WARM_UP = 600;
export const PER_ROUND = 250;
const ONE_AT_A_TIME = 30;

/** One round of `work`, as its rate a second. */
export function rate(work: () => Promise<unknown>): () => Promise<number> {
  return async () => (await run(PER_ROUND, AT_ONCE, work)).perSecond;
}

export async function payments(rig: Rig): Promise<Figure[]> {
  const { pay, close } = await newPayer(rig);
  return withBaseline(rig, async (baseline) => {
    for (const work of [pay, baseline]) await run(WARM_UP, AT_ONCE, work);
    const latency = (work: () => Promise<unknown>) => async (): Promise<number> =>
      (await run(ONE_AT_A_TIME, 1, work)).medianMs;
    return [
      ratio('Whole payments, 32 at once on one wallet', await alternate(rate(pay), rate(baseline)), '/s', {
        atLeast: 1.15,
      }),
      ratio(
        'Request to webhook received, one at a time',
        await alternate(latency(pay), latency(baseline)),
        ' ms',
        { atMost: 1 },
      ),
    ];
  }).finally(close);
}
