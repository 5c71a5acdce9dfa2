import { isDeepStrictEqual } from 'node:util';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { readOrg } from '../../../store/orgs.js';
import { againstChain, amounts, type Finding, findingOf, type Mismatch } from '../../audit.js';
import { ifUnreadable } from '../node/unreadable.js';
import type { Sources } from '../solana.js';
import { treasuryOf } from '../wallets/addresses.js';
import { depositIn } from '../watcher/amount.js';
import { unexplainedSince } from '../watcher/history.js';
import { unreadOf } from '../watcher/unread.js';
import type { Watched } from '../watcher/watched.js';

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

/** `turn` is that of its last posting, and shows movement where a funding and a withdrawal cancel out. */
function readBooks(
  db: Queryable,
  orgId: string,
): Promise<{ balance: bigint; turn: bigint | null; is_under_way: boolean }> {
  return db.one(sql`
    select coalesce((select balance from accounts where owner = ${orgId} and network = 'solana' and pocket = 'available'), 0) as balance,
      (select turn from movements where account = ${orgId} order by at desc, turn desc limit 1) as turn,
      exists (select from transfers where org_id = ${orgId} and status = 'pending' and network = 'solana') as is_under_way`);
}

/** As for a wallet, the balance is compared only if the books did not change while the chain was read. */
export async function auditTreasury(sources: Sources, orgId: string): Promise<Finding> {
  const { db, chain } = sources;
  const [org, books] = await Promise.all([readOrg(db, orgId), readBooks(db, orgId)]);
  const stored = treasuryOf(chain, org).token_account;
  const watched = treasuryOf(chain, { ...org, token_account: null });
  const actual = await chain.balanceOf(watched.token_account);
  const isInFlight =
    actual !== books.balance &&
    (books.is_under_way ||
      (await isAwaitingDeposits(sources, watched, actual - books.balance)) ||
      !isDeepStrictEqual(await readBooks(db, orgId), books));
  return findingOf(
    orgId,
    await unreadMismatches(sources, stored),
    againstChain({ token_account: [stored, watched.token_account] }),
    isInFlight ? null : againstChain({ balance: amounts(books.balance, actual) }),
  );
}
