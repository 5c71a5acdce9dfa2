import { withBaseline } from './baseline.js';
import { BATCH_SIZE, newBatcher } from './batcher.js';
import { lamportsEach } from './lamports.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, PER_ROUND, WARM_UP } from './payments.js';
import type { Rig } from './rig.js';

const BATCHES_PER_ROUND = 4;
const BATCHES_AT_ONCE = 2;
const COSTED_ALONE = 20;

/** Direct payments from a compact wallet, singly and in batches. */
export async function compact(rig: Rig): Promise<Figure[]> {
  const [payer, batcher] = [await newPayer(rig, 'compact'), await newBatcher(rig)];
  return withBaseline(rig, async (baseline) => {
    for (const work of [payer.pay, baseline]) await run(WARM_UP, AT_ONCE, work);
    const alone = await lamportsEach(
      rig,
      { work: 'Lamports for one direct payment alone', count: COSTED_ALONE, atMost: 11_000 },
      () => run(COSTED_ALONE, 1, payer.pay),
    );
    const inBatches = await lamportsEach(
      rig,
      {
        work: 'Lamports a payment in batches of 1,000 to 10 payees',
        count: BATCHES_PER_ROUND * BATCH_SIZE,
        atMost: 30,
      },
      () => run(BATCHES_PER_ROUND, 1, batcher.pay),
    );
    const rate = (work: () => Promise<unknown>) => async (): Promise<number> =>
      (await run(PER_ROUND, AT_ONCE, work)).perSecond;
    const batchRate = async (): Promise<number> =>
      BATCH_SIZE * (await run(BATCHES_PER_ROUND, BATCHES_AT_ONCE, batcher.pay)).perSecond;
    return [
      ratio(
        'Single payments from a compact wallet, 32 at once',
        await alternate(rate(payer.pay), rate(baseline)),
        '/s',
        { atLeast: 1.3 },
      ),
      ratio('Whole payments in batches of 1,000', await alternate(batchRate, rate(baseline)), '/s', {
        atLeast: 20,
      }),
      alone,
      inBatches,
    ];
  }).finally(() => {
    payer.close();
    batcher.close();
  });
}
