import { setTimeout as sleep } from 'node:timers/promises';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { EvmNetwork } from '../../networks/evm.js';
import type { Landed } from '../../networks/network.js';
import type { StoredAuthorization } from './store.js';

/** How long an authorization that we relay ourselves stays valid. */
export const RELAYED_SECONDS = 600n;
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 1000;

export const EXPIRED: Failure = {
  code: 'not_confirmed',
  message: 'Its authorization expired before Base took it. Nothing moved.',
};

/** Relays an authorization until it is paid, and answers where. Undefined once it never can be. */
export async function carry(
  base: EvmNetwork,
  stored: StoredAuthorization,
  signal: AbortSignal,
): Promise<Landed | undefined> {
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(1.5 * pause, LONGEST_PAUSE_MS)) {
    // Anyone can submit it, and it expires whatever the relayer's trouble, so its fate is asked even then.
    const trouble = await base.relayer.relay(stored, stored).then(
      () => undefined,
      (error: unknown) => error,
    );
    const fate = await base.fateOf(stored, stored.fromBlock);
    if (fate.status !== 'open')
      return fate.status === 'paid' ? { signature: fate.signature, slot: fate.slot } : undefined;
    if (trouble) throw trouble;
    await sleep(pause, undefined, { signal });
  }
}
