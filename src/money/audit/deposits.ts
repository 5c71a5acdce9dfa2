import { ifUnreadable } from '../../networks/unreadable.js';
import { depositIn } from '../deposits/amount.js';
import { unexplainedSince } from '../deposits/history.js';
import { unreadOf } from '../deposits/unread.js';
import type { Watched } from '../deposits/watched.js';
import type { Mismatch, Sources } from './finding.js';

/** Whether deposits that the next poll will book account for `excess`, which the chain holds above the books. */
export async function isAwaitingDeposits(
  sources: Sources,
  watched: Watched,
  excess: bigint,
): Promise<boolean> {
  if (excess <= 0n) return false;
  let unbooked = 0n;
  for (const { signature } of (await unexplainedSince(sources, watched.token_account)).unexplained) {
    const found = await depositIn(sources, watched, signature).catch(ifUnreadable);
    if ('amount' in found) unbooked += found.amount;
    if (unbooked >= excess) return true;
  }
  return false;
}

export async function unreadMismatches({ db }: Sources, tokenAccount: string): Promise<Mismatch[]> {
  return (await unreadOf(db, tokenAccount)).map(({ signature, reason }) => ({
    field: 'deposit',
    message: `transaction ${signature} may hold a deposit, and cannot be read: ${reason}`,
  }));
}
