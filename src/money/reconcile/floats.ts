import { formatAmount } from '../../contracts/amount.js';
import { sql } from '../../platform/db/database.js';
import { type Finding, type Floating, floatHistory, readCursor } from '../deposits/float-history.js';
import { follow } from '../deposits/float-scan.js';
import type { Services } from '../services.js';
import { markAhead } from '../wallets/ahead.js';
import { lockWallet, saveWallet } from '../wallets/store.js';
import type { Change } from './change.js';

type Forgotten = Extract<Finding, { kind: 'forgotten' }>;

/** Its row in `float_moves` makes each count once. */
async function takeInMoves(services: Services, walletId: string, moves: Forgotten[]): Promise<void> {
  await markAhead(services, walletId, 'the database lacked transactions of its float');
  for (const { signature, slot, change, isInternal } of moves) {
    await services.db.transaction(async (tx) => {
      const wallet = await lockWallet(tx, walletId);
      const isFirst = await tx.run(sql`
        insert into float_moves (wallet_id, signature, slot, change) values (${walletId}, ${signature}, ${slot}, ${change})
        on conflict do nothing`);
      if (!isFirst) return;
      const spent = isInternal ? 0n : -change;
      if (spent > 0n)
        tx.write(
          sql`insert into ledger_gaps (wallet_id, name, amount) values (${walletId}, ${signature}, ${spent})`,
        );
      saveWallet(tx, wallet, {
        float_balance: wallet.float_balance + change,
        balance: wallet.balance - spent,
        unappended: wallet.unappended + spent,
      });
    });
  }
}

/** Answers whether money has left the float that the books lack. */
export async function* floatChanges(services: Services, wallet: Floating): AsyncGenerator<Change, boolean> {
  const { db } = services;
  const forgotten: Forgotten[] = [];
  for await (const found of floatHistory(services, wallet, await readCursor(db, wallet.id))) {
    if (found.kind === 'forgotten') forgotten.push(found);
    if (found.kind !== 'deposit') continue;
    const isBooked = await db.first(
      sql`select from deposits where token_account = ${wallet.float_account} and signature = ${found.signature}`,
    );
    const message = `take in ${formatAmount(found.change)} USDC for ${wallet.agent_id}`;
    if (!isBooked)
      yield { kind: 'deposit', id: found.signature, message, apply: () => follow(services, wallet, found) };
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
    apply: () => takeInMoves(services, wallet.id, forgotten),
  };
  return outflows.length > 0;
}
