// The verdicts on a batch's payments, gathered in memory and written with one statement for each kind.

import { totalOf } from '../../contracts/amount.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { blockedEvent } from '../ledger/violation.js';
import type { PaymentRow } from '../payments/store.js';
import { announce, type News, publish } from '../payments/transitions.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { type NewEntry, queueEntries } from '../spending/entry-queue.js';
import { callKeeper } from '../wallets/keeper.js';
import type { WalletRow } from '../wallets/store.js';

/** With neither a violation nor a failure, the payment is reserved. */
export interface BatchVerdict {
  row: PaymentRow;
  violation?: Violation;
  failure?: Failure;
}

async function saveReserved(tx: Transaction, rows: PaymentRow[]): Promise<void> {
  if (rows.length === 0) return;
  tx.write(
    sql`update spends set state = 'reserved', via = 'batch', changed_at = now() where id = any(${rows.map(({ id }) => id)})`,
  );
  for (const id of new Set(rows.map(({ session_id }) => session_id))) {
    if (id)
      await bookSession(tx, id, {
        reserved: totalOf(rows.filter((row) => row.session_id === id)),
        spent: 0n,
      });
  }
}

function newsOf({ row, violation, failure }: BatchVerdict): News[] {
  if (violation) {
    return [
      {
        row: { ...row, state: 'blocked', status: 'blocked', via: 'batch', violation },
        event: blockedEvent(violation),
      },
    ];
  }
  return failure
    ? [{ row: { ...row, state: 'released', status: 'failed', failure }, event: 'payment.failed' }]
    : [];
}

function saveRefused(tx: Transaction, rows: PaymentRow[]): void {
  if (rows.length === 0) return;
  const given = rows.map(({ id, state, status, via, violation, failure }) => ({
    id,
    state,
    status,
    via,
    violation,
    failure,
  }));
  tx.write(sql`
    with given as (
      select * from json_to_recordset(${JSON.stringify(given)}::json)
        as given (id id, state text, status text, via text, violation jsonb, failure jsonb)
    ), spent as (
      update spends s set state = given.state, via = given.via, violation = given.violation, changed_at = now(),
        blocked_at = case given.state when 'blocked' then clock_timestamp() end
      from given where s.id = given.id
    ) update payments p set status = given.status, failure = given.failure from given where p.id = given.id`);
}

/** The wallet's own counters are the caller's to write. */
export async function saveVerdicts(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  verdicts: BatchVerdict[],
): Promise<void> {
  const judged = verdicts.filter(({ failure }) => !failure);
  await saveReserved(
    tx,
    judged.filter(({ violation }) => !violation).map(({ row }) => row),
  );
  const entries = judged.map(
    ({ row, violation }): NewEntry =>
      violation
        ? { paymentId: row.id, outcome: 'violation' }
        : { paymentId: row.id, outcome: 'settled', money: 'paid' },
  );
  queueEntries(tx, wallet.id, entries);
  const news = verdicts.flatMap(newsOf);
  const refused = news.map(({ row }) => row);
  saveRefused(tx, refused);
  announce(services, tx, news);
  publish(services, tx, refused);
  if (judged.some(({ violation }) => violation)) callKeeper(services, tx, wallet, 'later');
}
