import { type EvmChain, LOW_WEI, WEI_PER_ETH } from '../src/networks/evm/chain.js';
import { type Database, sql } from '../src/platform/db/database.js';
import { SetupError } from '../src/platform/errors.js';

const PROBED_BLOCKS = 2000;
/** Base makes five blocks a second, and a scan takes two calls for each range. */
const LEAST_RANGE = 25;
const FAR_BEHIND_BLOCKS = 3000;

/** What `doctor` says of Base: the relayer's ETH, and whether deposits can be, and are, read in time. */
export async function inspectBase(
  db: Database,
  base: EvmChain,
): Promise<{ found: string; warnings: string[] }> {
  const { relayer, market } = base;
  const [wei, safe] = await Promise.all([relayer.balance(), base.height('safe')]);
  const fix = `Send ETH to ${relayer.address}.`;
  if (wei === 0n) throw new SetupError(`The relayer (PURSER_BASE_RELAYER) has no ETH. ${fix}`);
  const warnings = wei < LOW_WEI ? [`The relayer is low. ${fix}`] : [];

  const from = await base.oldestBlock(Math.max(0, safe - PROBED_BLOCKS + 1), safe);
  const { upTo } = await base.transfers([relayer.address], from, safe);
  const range = upTo - from + 1;
  if (upTo < safe && range < LEAST_RANGE)
    warnings.push(
      `The node gives logs for about ${range} blocks a call, which may not keep up with the chain. Use one that gives more.`,
    );
  const cursor = await db.first<{ block: number; skipped_to: bigint | null }>(
    sql`select block::float8, skipped_to from base_cursor`,
  );
  if (cursor?.skipped_to)
    warnings.push(
      `The node had pruned blocks up to ${cursor.skipped_to} before they were read. To book what they held, run: purser reconcile --apply`,
    );
  if (cursor && safe - cursor.block > FAR_BEHIND_BLOCKS)
    warnings.push(
      `Deposits are read up to ${safe - cursor.block} blocks before the safe one. Check the workers and the node.`,
    );
  return { found: `${market.v1Name}; the relayer holds ${Number(wei) / WEI_PER_ETH} ETH`, warnings };
}
