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

function longer(pauseMs: number): number {
  return Math.min(1.5 * pauseMs, LONGEST_PAUSE_MS);
}

/** Relays an authorization until it is paid, and answers where. Undefined once it never can be. */
export async function carry(
  base: EvmNetwork,
  stored: StoredAuthorization,
  signal: AbortSignal,
): Promise<Landed | undefined> {
  for (let pause = FIRST_PAUSE_MS; ; pause = longer(pause)) {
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

/**
 * Relays a buyer's authorization in one transaction at most. Its status is read first, since the buyer can have
 * submitted or cancelled it, and again after a revert, which may only mean that someone else was faster.
 */
export async function relayForBuyer(
  base: EvmNetwork,
  stored: StoredAuthorization,
  signal: AbortSignal,
): Promise<Landed | 'expired' | 'reverted'> {
  let revertedAt: number | undefined;
  for (let pause = 0; ; pause = longer(pause) || FIRST_PAUSE_MS) {
    const fate = await base.fateOf(stored, stored.fromBlock);
    if (fate.status === 'paid') return { signature: fate.signature, slot: fate.slot };
    if (fate.status === 'unpaid') return 'expired';
    if (fate.isVoid || (revertedAt !== undefined && fate.block >= revertedAt))
      return (await base.now()) < stored.validBefore ? 'reverted' : 'expired';
    revertedAt = await base.relayer.relayOnce(stored, stored);
    await sleep(pause, undefined, { signal });
  }
}
