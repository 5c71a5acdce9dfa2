import { formatAmount } from '../../../contracts/amount.js';
import { sql } from '../../../platform/db/database.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { lockWallet } from '../../../store/wallets.js';
import type { Change, Recovery } from '../../recovery.js';
import type { Solana } from '../solana.js';
import { type FloatFinding, type Floating, floatHistory, readCursor } from '../watcher/float-history.js';
import { followFinding } from '../watcher/float-scan.js';

type Forgotten = Extract<FloatFinding, { kind: 'forgotten' }>;

/** Its row in `float_moves` makes each count once. */
async function takeInMoves(
  solana: Solana,
  recovery: Recovery,
  walletId: string,
  moves: Forgotten[],
): Promise<void> {
  await markOutOfSync(solana, walletId, 'the database lacked transactions of its float');
  for (const { signature, slot, change, isInternal, tag, payees } of moves) {
    await solana.db.transaction(async (tx) => {
      const wallet = await lockWallet(tx, walletId);
      const isFirst = await tx.run(sql`
        insert into float_moves (wallet_id, signature, slot, change) values (${walletId}, ${signature}, ${slot}, ${change})
        on conflict do nothing`);
      if (!isFirst) return;
      if (isInternal)
        solana.core.moveFloat(tx, wallet, {
          id: `float/${walletId}/${signature}`,
          network: 'solana',
          amount: change,
        });
      else
        await recovery.bookGap(tx, {
          org_id: wallet.org_id,
          wallet_id: walletId,
          network: 'solana',
          pocket: 'float',
          name: signature,
          amount: -change,
          isUncounted: true,
          tags: tag ? [tag] : [],
          untagged: tag ? [] : payees,
        });
    });
  }
}

/** Returns whether money has left the float that the books lack. */
export async function* floatChanges(
  solana: Solana,
  recovery: Recovery,
  wallet: Floating,
): AsyncGenerator<Change, boolean> {
  const { db } = solana;
  const forgotten: Forgotten[] = [];
  for await (const found of floatHistory(solana, wallet, await readCursor(db, wallet.id))) {
    if (found.kind === 'forgotten') forgotten.push(found);
    if (found.kind !== 'deposit') continue;
    const isBooked = await db.first(
      sql`select from deposits where token_account = ${wallet.float_account} and signature = ${found.signature}`,
    );
    const message = `take in ${formatAmount(found.change)} USDC for ${wallet.agent_id}`;
    if (!isBooked)
      yield {
        kind: 'deposit',
        id: found.signature,
        message,
        apply: () => followFinding(solana, wallet, found),
      };
  }
  if (forgotten.length === 0) return false;
  const outflows = forgotten.filter(({ isInternal }) => !isInternal);
  const spent = outflows.reduce((sum, { change }) => sum - change, 0n);
  const parts = [
    ...(outflows.length > 0
      ? [
          `book a gap: ${outflows.length} forgotten transfer(s) took ${formatAmount(spent)} USDC from its float`,
        ]
      : []),
    ...(outflows.length < forgotten.length
      ? [`take in ${forgotten.length - outflows.length} draw(s) and return(s) of its float`]
      : []),
  ];
  yield {
    kind: 'wallet',
    id: wallet.id,
    message: parts.join('; '),
    apply: () => takeInMoves(solana, recovery, wallet.id, forgotten),
  };
  return outflows.length > 0;
}
