import { setTimeout as sleep } from 'node:timers/promises';
import { isConfirmed } from '../node/connection.js';
import type { DeployNode } from './node.js';
import type { DeployRequest } from './request.js';
import type { Step } from './steps.js';
import { signStep } from './transaction.js';

const POLL_MS = 500;
const POLLS_PER_SEND = 4;
/** Ends the wait on a chain that has stopped, where a blockhash never expires. */
const MAX_SENDS = 60;

/**
 * Sends the steps side by side, and the same bytes again until all have landed or their blockhash has expired.
 * Returns why one was refused, if one was. What has taken effect is for the caller to read from the chain.
 */
export async function sendSteps(
  node: DeployNode,
  request: DeployRequest,
  steps: Step[],
): Promise<string | null> {
  const { blockhash, lastValidBlockHeight } = await node.blockhash();
  let waiting = steps.map((step) => signStep(request, step, blockhash));

  for (let sends = 0; sends < MAX_SENDS; sends += 1) {
    const refusals = await Promise.all(waiting.map(({ bytes }) => node.send(bytes)));
    const refusal = refusals.find((reason) => reason !== null);
    if (refusal) return refusal;

    for (let polls = 0; polls < POLLS_PER_SEND; polls += 1) {
      const statuses = await node.statuses(waiting.map(({ signature }) => signature));
      const failure = statuses.filter(isConfirmed).find(({ err }) => err);
      if (failure) return JSON.stringify(failure.err);
      waiting = waiting.filter((_, index) => !isConfirmed(statuses[index]));
      if (waiting.length === 0) return null;
      await sleep(POLL_MS);
    }
    if ((await node.blockHeight()) > lastValidBlockHeight) break;
  }
  return null;
}
