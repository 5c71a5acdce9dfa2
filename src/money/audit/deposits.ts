import { depositIn, type Watched } from '../deposits/amount.js';
import { unexplainedSince } from '../deposits/notice.js';
import type { Sources } from './finding.js';

/** Whether deposits that the next poll will book account for `excess`, which the chain holds above the books. */
export async function isAwaitingDeposits(
  sources: Sources,
  watched: Watched,
  excess: bigint,
): Promise<boolean> {
  if (excess <= 0n) return false;
  let unbooked = 0n;
  for (const { signature } of (await unexplainedSince(sources, watched.token_account)).unexplained) {
    unbooked += (await depositIn(sources, watched, signature)).amount;
    if (unbooked >= excess) return true;
  }
  return false;
}
