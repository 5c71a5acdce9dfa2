import { withCleanup } from '../cli/lifecycle.js';
import { withProductionTemporal } from '../tests/temporal/server.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, rate, WARM_UP } from './payments.js';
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
    const rounds = await alternate(rate(deployed.pay), rate(embedded.pay));
    return {
      figures: [
        ratio("Single payments on Temporal's production server, 32 at once", rounds, '/s', undefined),
      ],
    };
  });
  await stop();
  return figures;
}
