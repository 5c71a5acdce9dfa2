import { withCleanup } from '../cli/lifecycle.js';
import { withProductionTemporal } from '../tests/temporal/server.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer, type Payer } from './payer.js';
import { AT_ONCE, PER_ROUND, WARM_UP } from './payments.js';
import { type Rig, startTwin } from './rig.js';

/** The same payments on Temporal's production server and on the embedded one. */
export async function temporal(rig: Rig): Promise<Figure[]> {
  const { figures, stop } = await withCleanup(async (onStop) => {
    const twin = await startTwin({ ...rig, ...(await withProductionTemporal(rig, onStop)) });
    onStop(twin.stop);
    const [deployed, embedded] = [await newPayer(twin, 'compact'), await newPayer(rig, 'compact')];
    for (const { pay, close } of [deployed, embedded]) {
      onStop(close);
      await run(WARM_UP / 2, AT_ONCE, pay);
    }
    const rate =
      ({ pay }: Payer) =>
      async (): Promise<number> =>
        (await run(PER_ROUND, AT_ONCE, pay)).perSecond;
    const rounds = await alternate(rate(deployed), rate(embedded));
    return {
      figures: [
        ratio("Single payments on Temporal's production server, 32 at once", rounds, '/s', undefined),
      ],
    };
  });
  await stop();
  return figures;
}
