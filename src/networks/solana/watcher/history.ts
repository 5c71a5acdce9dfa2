// The transactions of a treasury's or a wallet's USDC account that the books do not explain.

import { sql } from '../../../platform/db/database.js';
import { untilRestored } from '../../../store/restores.js';
import type { Landed } from '../../rail.js';
import type { Sources } from '../solana.js';

/** Newest first. `newest` is the page's first transaction, explained or not. */
export async function* unexplainedPages(
  { db, chain }: Sources,
  tokenAccount: string,
  since: Landed | undefined,
): AsyncGenerator<{ unexplained: Landed[]; newest: Landed | undefined }> {
  for await (const page of chain.history(tokenAccount, since)) {
    const signatures = page.map(({ signature }) => signature);
    const known = await db.rows<{ signature: string }>(sql`
      select signature from chain_transactions where signature = any(${signatures}) and ${tokenAccount} = any(books)
      union all
      select signature from deposits where token_account = ${tokenAccount} and signature = any(${signatures})`);
    const explained = new Set(known.map(({ signature }) => signature));
    const unexplained = page.filter(({ signature, hasFailed }) => !hasFailed && !explained.has(signature));
    yield { unexplained, newest: page[0] };
  }
}

/** Those since the cursor, oldest first. `pass` moves the cursor past them all, or as far as the one given. */
export async function unexplainedSince(
  sources: Sources,
  tokenAccount: string,
): Promise<{ unexplained: Landed[]; pass(upTo?: Landed): Promise<void> }> {
  const { db } = sources;
  const isSameDatabase = await untilRestored(db);
  const cursor = await db.first<Landed>(sql`
    select signature, slot::float8 from deposit_cursors where token_account = ${tokenAccount}`);
  const unexplained: Landed[] = [];
  let newest: Landed | undefined;
  for await (const page of unexplainedPages(sources, tokenAccount, cursor)) {
    unexplained.push(...page.unexplained);
    newest ??= page.newest;
  }
  async function pass(upTo = newest): Promise<void> {
    if (!upTo) return;
    await db.run(sql`
      insert into deposit_cursors select ${tokenAccount}, ${upTo.signature}, ${upTo.slot} where ${isSameDatabase}
      on conflict (token_account) do update set signature = excluded.signature, slot = excluded.slot
      where deposit_cursors.slot <= excluded.slot`);
  }
  return { unexplained: unexplained.reverse(), pass };
}
