// A gap does not say which payments it holds, so any that was unfinished in the backup may be among them.

import { formatAmount } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { type Sql, sql } from '../../platform/db/database.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../payments/store.js';
import { transition } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { release } from '../spending/book.js';
import { lockSpend, saveSpend } from '../spending/store.js';
import type { WalletRow } from '../wallets/store.js';
import type { Change } from './change.js';

const IN_DOUBT: Failure = {
  code: 'in_doubt',
  message:
    'It was unfinished in a restored backup, and may have been paid since. It is never signed again: ask the payee, cancel it, and pay anew if need be.',
};

/** The chain itself tells the fate of one that has a sequence, a stored transfer or a place in a stored batch. */
const isUntold: Sql = sql`
  s.state in ('new', 'awaiting_approval', 'reserved') and s.sequence is null
  and not exists (select from paid_calls where id = s.id and spender_signature is not null)
  and not exists (select from authorizations where id = s.id)
  and not exists (select from entries where payment_id = s.id and index is not null)`;

function putInDoubt(services: Services, id: string): Promise<void> {
  return services.db.transaction(async (tx) => {
    const locked = await lockSpend(tx, id);
    if (!(await tx.first(sql`select from spends s where id = ${id} and ${isUntold}`))) return;
    const spend = saveSpend(tx, (await release(tx, locked)).spend, { state: 'in_doubt' });
    await transition(services, tx, spend, { changes: { status: 'pending', failure: IN_DOUBT } });
  });
}

/** `hasNewGap` is for a gap that may not be booked yet. */
export async function* doubtChanges(
  services: Services,
  wallet: WalletRow,
  hasNewGap: boolean,
): AsyncGenerator<Change> {
  const rows = await services.db.rows<PaymentRow>(sql`
    ${SELECT_PAYMENTS} where p.wallet_id = ${wallet.id} and p.status in ('pending', 'awaiting_approval') and ${isUntold}
      and (${hasNewGap} or s.asked_at < (select max(created_at) from ledger_gaps where wallet_id = ${wallet.id} and amount > 0))
    order by p.id`);
  for (const { id, amount, payee } of rows) {
    const message = `put it in doubt: its ${formatAmount(amount)} USDC to ${payee} may be in the gap. It waits for you to cancel it`;
    yield { kind: 'payment', id, message, apply: () => putInDoubt(services, id) };
  }
}
