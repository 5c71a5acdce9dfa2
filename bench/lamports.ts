import { readSettings } from '../cli/settings.js';
import { chainOf } from '../tests/support/chain.js';
import type { Figure } from './measure.js';
import type { Rig } from './rig.js';

/** What `work` takes from the fee payer's balance, for each of its `count` payments. */
export async function lamportsEach(
  rig: Rig,
  { work, count, atMost }: { work: string; count: number; atMost: number },
  spend: () => Promise<unknown>,
): Promise<Figure> {
  const { connection } = chainOf(rig);
  const feePayer = readSettings(rig.env, ['PURSER_FEE_PAYER']).PURSER_FEE_PAYER.publicKey;
  const before = await connection.getBalance(feePayer);
  await spend();
  const value = (before - (await connection.getBalance(feePayer))) / count;
  return {
    work,
    measured: value.toLocaleString('en', { maximumFractionDigits: 1 }),
    value,
    target: { atMost },
  };
}
