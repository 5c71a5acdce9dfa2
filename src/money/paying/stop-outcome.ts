import { setTimeout as sleep } from 'node:timers/promises';
import type { Notary } from '../../networks/notary.js';
import { NODE_PATIENCE_MS, unlessSlow } from '../../platform/unless-slow.js';
import type { Call } from '../services.js';

const PROBE_PAUSE_MS = 500;

async function abortOnOutage(notary: Notary, wait: AbortController): Promise<void> {
  while (
    !wait.signal.aborted &&
    (await unlessSlow(notary.now(notary.network), NODE_PATIENCE_MS)) !== undefined
  )
    await sleep(PROBE_PAUSE_MS, undefined, { ref: false });
  wait.abort();
}

/**
 * `call.outcome` for a request that stops money. The stop is stored already and the node's trouble may be the
 * emergency, so this waits for the chain only while the node responds.
 */
export function stopOutcome(call: Pick<Call, 'services' | 'outcome'>): Call['outcome'] {
  return (id, read, done, initial) => {
    const wait = new AbortController();
    const { notary } = call.services.networks;
    if (notary) abortOnOutage(notary, wait);
    return call.outcome(id, read, done, initial, wait.signal).finally(() => wait.abort());
  };
}
