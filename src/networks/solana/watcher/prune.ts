// A stored transaction keeps its operation from being made twice, and a scan from taking it for a deposit. It can go
// once the operation has ended and the scans of all its accounts have passed it.

import { raw, sql } from '../../../platform/db/database.js';
import type { Solana } from '../solana.js';
import { scanBooked } from './notice.js';
import { type Booked, SELECT_BOOKED } from './watched.js';

const KEPT_DAYS = 30;
const ROWS_AT_ONCE = 5000;
/** Far more slots than the 150 blocks in which a transaction can land. */
const LANDING_SLOTS = 10_000;

const SUBJECT = raw("split_part(t.operation_id, '/', 1)");
const IS_OLD = raw(`t.created_at < now() - interval '${KEPT_DAYS} days'`);

/** The few operations of any other kind, such as a change of policy, are kept. */
const HAS_ENDED = sql`(
  exists (select from payments where id = ${SUBJECT} and status in ('settled', 'blocked', 'failed'))
  or exists (select from escrows where id = ${SUBJECT} and status in ('released', 'refunded', 'blocked', 'failed'))
  or exists (select from transfers where id = ${SUBJECT} and status <> 'pending')
  or exists (select from sales where id = ${SUBJECT} and status in ('settled', 'failed'))
  or exists (select from ledgers where wallet_id = ${SUBJECT}
    and substring(t.operation_id from '/ledger/([0-9]+)$')::bigint < plans_made - 1))`;

const IS_PASSED = sql`not exists (
  select from unnest(t.books) booked (account) where t.signed_slot + ${LANDING_SLOTS} >= coalesce(
    (select c.slot from float_cursors c join wallets w on w.id = c.wallet_id where w.float_account = account),
    (select slot from deposit_cursors where token_account = account), 0))`;

/** An account that never disagrees with the books is otherwise never scanned. */
async function scanHoldouts(solana: Solana, signal: AbortSignal): Promise<void> {
  const accounts = await solana.db.rows<Booked>(sql`
    ${SELECT_BOOKED} where token_account in (select unnest(books) from chain_transactions t where ${IS_OLD})`);
  for (const account of accounts) {
    signal.throwIfAborted();
    await scanBooked(solana, account).catch((err) =>
      solana.log.warn({ err, account: account.token_account }, 'a deposit scan failed'),
    );
  }
}

export async function pruneTransactions(solana: Solana, signal: AbortSignal): Promise<void> {
  await scanHoldouts(solana, signal);
  for (let after: string | null = ''; after !== null; ) {
    signal.throwIfAborted();
    // An operation's attempts are numbered by their count, so they go together or not at all.
    const { last }: { last: string | null } = await solana.db.one(sql`
      with operations as (
        select operation_id, bool_and(${IS_OLD} and ${HAS_ENDED} and ${IS_PASSED}) as is_over
        from chain_transactions t where operation_id > ${after} group by operation_id order by operation_id limit ${ROWS_AT_ONCE}
      ), pruned as (
        delete from chain_transactions where operation_id in (select operation_id from operations where is_over)
      )
      select max(operation_id) as last from operations`);
    after = last;
  }
}
