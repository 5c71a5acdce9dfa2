import { IS_REACHED } from '../src/money/policy/fee-reserve.js';
import type { Chain } from '../src/networks/solana/chain.js';
import { lookAtAllWallets } from '../src/networks/solana/wallets/compare.js';
import { type Database, sql } from '../src/platform/db/database.js';
import { SetupError } from '../src/platform/errors.js';

const MAX_NAMED = 5;

/** What `doctor` says of the books: stopped wallets, unread transactions, and organisations' fee limits. */
export async function inspectBooks(
  db: Database,
  chain: Chain | undefined,
): Promise<{ found: string; warnings: string[] }> {
  const ahead = chain
    ? await lookAtAllWallets({ db, chain })
    : await db.rows<{ id: string; reason: string }>(
        sql`select id, ahead_reason as reason from wallets where ahead_reason is not null`,
      );
  if (ahead.length > 0) {
    const lines = ahead.slice(0, MAX_NAMED).map(({ id, reason }) => `${id}: ${reason}`);
    const headline = `The chain is ahead of the books of ${ahead.length} wallet(s), which spend nothing. Run: purser reconcile --apply`;
    throw new SetupError([headline, ...lines].join('\n'));
  }
  const { unread, unbudgeted, doubted } = await db.one<
    Record<'unread' | 'unbudgeted' | 'doubted', number>
  >(sql`
    select (select count(*) from unread_transactions)::int as unread,
      (select count(distinct wallet_id) from recovered_doubts)::int as doubted,
      (select count(*) from organisations where fee_budget is null)::int as unbudgeted`);
  const warnings: string[] = [];
  if (unread > 0)
    warnings.push(`${unread} transaction(s) may hold a deposit and cannot be read. See: purser audit`);
  if (doubted > 0)
    warnings.push(
      `${doubted} wallet(s) refuse requests that may repeat forgotten ones. Once no client will repeat those, run: purser reconcile --apply --end-doubts`,
    );
  const atCeiling = await db.rows<{ org_id: string; network: string }>(sql`
    select org_id, network from fee_ceilings c where ${IS_REACHED} order by org_id, network limit ${MAX_NAMED}`);
  for (const { org_id, network } of atCeiling) {
    const payer = network === 'solana' ? 'fee payer' : 'relayer';
    warnings.push(
      `${org_id} has used its share of the ${payer}'s reserve, and starts nothing until that is topped up.`,
    );
  }
  if (unbudgeted > 1) {
    warnings.push(
      `${unbudgeted} organisations have no fee budget, so one can use up all that pays fees but the others' shares of the reserve. Set one with: purser org fee-budget`,
    );
  }
  return { found: "no wallet's chain is ahead of its books", warnings };
}
