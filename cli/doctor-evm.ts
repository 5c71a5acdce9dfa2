import type { EvmChain } from '../src/networks/evm/chain.js';
import { feeFundsOf } from '../src/networks/evm/network.js';
import { type Database, sql } from '../src/platform/db/database.js';
import { SetupError } from '../src/platform/errors.js';

const PROBED_BLOCKS = 2000;
/** Base makes five blocks a second, and a scan takes two calls for each range. */
const LEAST_RANGE = 25;
const FAR_BEHIND_BLOCKS = 3000;

/** What `doctor` says of Base or Tempo: the relayer's funds, and whether deposits can be, and are, read in time. */
export async function inspectEvm(
  db: Database,
  chain: EvmChain,
): Promise<{ found: string; warnings: string[] }> {
  const { relayer, definition, label } = chain;
  const { name, feeAsset } = definition;
  const [funds, safe] = await Promise.all([feeFundsOf(chain), chain.height('safe')]);
  const fix = `Send ${feeAsset.name} to ${relayer.address}.`;
  if (funds.isEmpty)
    throw new SetupError(
      `The relayer (PURSER_${name.toUpperCase()}_RELAYER) has no ${feeAsset.name}. ${fix}`,
    );
  const warnings = funds.isLow ? [`The relayer is low. ${fix}`] : [];

  const from = await chain.oldestBlock(Math.max(0, safe - PROBED_BLOCKS + 1), safe);
  const { upTo } = await chain.transfers([relayer.address], from, safe);
  const range = upTo - from + 1;
  if (upTo < safe && range < LEAST_RANGE)
    warnings.push(
      `The node gives logs for about ${range} blocks a call, which may not keep up with the chain. Use one that gives more.`,
    );
  const cursor = await db.first<{ block: number; skipped_to: bigint | null }>(
    sql`select block::float8, skipped_to from evm_cursors where network = ${name}`,
  );
  if (cursor?.skipped_to)
    warnings.push(
      `The node had pruned blocks up to ${cursor.skipped_to} before they were read. To book what they held, run: purser reconcile --apply`,
    );
  if (cursor && safe - cursor.block > FAR_BEHIND_BLOCKS)
    warnings.push(
      `Deposits are read up to ${safe - cursor.block} blocks before the safe one. Check the workers and the node.`,
    );
  return { found: `${label}; the relayer holds ${funds.text}`, warnings };
}
