import { readSettings } from '../cli/settings.js';
import { TRANSIT_SETTINGS, transitOf } from '../cli/transit.js';
import { startOpenBao } from '../tests/support/openbao.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, rate, WARM_UP } from './payments.js';
import type { Rig } from './rig.js';

/** Payments with records, each of which the organisation's key signs. */
export async function signer(rig: Rig): Promise<Figure[]> {
  const bao = await startOpenBao();
  try {
    await rig.restartWorker(bao.env);
    const served = { ...rig, apiUrl: await rig.restartApi(bao.env) };
    const outside = await newPayer(served, 'records', transitOf(readSettings(bao.env, TRANSIT_SETTINGS)));
    const stored = await newPayer(served);
    for (const { pay } of [outside, stored]) await run(WARM_UP / 2, AT_ONCE, pay);
    const rounds = await alternate(rate(outside.pay), rate(stored.pay));
    for (const { close } of [outside, stored]) close();
    return [ratio('Payments signed by OpenBao, 32 at once', rounds, '/s', { atLeast: 0.85 })];
  } finally {
    await bao.stop();
  }
}
