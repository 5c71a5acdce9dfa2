// The figures that one query gives.

import { encodeTime } from 'ulid';
import { IS_UNDELIVERED } from '../../money/policy/obstacles.js';
import { clock } from '../../platform/clock.js';
import { type Sql, sql } from '../../platform/db/database.js';

const HOUR_MS = 3_600_000;

/** A condition: whether a row was made in the last hour. An id begins with its time, so the primary key finds these. */
function isOfLastHour(prefix: string): Sql {
  return sql`id > ${`${prefix}_${encodeTime(clock.now() - HOUR_MS)}`} and id < ${`${prefix}_Z`}`;
}

/** A row's `value` is the figure, and its other columns are the labels. */
export const LABELLED_GAUGES: Array<{ name: string; help: string; labelNames: string[]; select(): Sql }> = [
  {
    name: 'purser_held_usdc',
    help: 'What treasuries and wallets hold: available, in floats, and in escrow.',
    labelNames: ['network', 'pocket'],
    select: () => sql`
      select network, pocket, (sum(balance) / 1e6)::float8 as value from accounts
      where pocket in ('available', 'float', 'escrow') group by network, pocket`,
  },
  {
    name: 'purser_spent_last_hour_usdc',
    help: 'What was paid for the payments that were asked for in the last hour.',
    labelNames: ['network'],
    select: () => sql`
      select network, (sum(amount) / 1e6)::float8 as value from spends where ${isOfLastHour('pay')} and state = 'charged' group by network`,
  },
  {
    name: 'purser_sales_last_hour',
    help: 'The sales that began in the last hour.',
    labelNames: ['network', 'status'],
    select: () =>
      sql`select network, status, count(*)::float8 as value from sales where ${isOfLastHour('sale')} group by network, status`,
  },
  {
    name: 'purser_earned_last_hour_usdc',
    help: 'What the settled sales that began in the last hour brought in.',
    labelNames: ['network'],
    select: () => sql`
      select network, (sum(amount) / 1e6)::float8 as value from sales where ${isOfLastHour('sale')} and status = 'settled' group by network`,
  },
];

export const DATABASE_GAUGES: Array<{ name: string; help: string; value: Sql }> = [
  {
    name: 'purser_spends_in_flight',
    help: 'Payments and escrows that have reserved their amount and wait for approval or for the chain.',
    value: sql`select sum(spends) from accounts`,
  },
  {
    name: 'purser_calls_undelivered',
    help: 'Calls that were paid for in the last hour, and whose reply failed or never came.',
    value: sql`select count(*) from payments p where ${IS_UNDELIVERED} and settled_at > now() - interval '1 hour'`,
  },
  {
    name: 'purser_delivery_backlog',
    help: 'Webhook deliveries that are queued.',
    value: sql`select count(*) from deliveries where turn is not null`,
  },
  {
    name: 'purser_delivery_lag_seconds',
    help: 'The age of the oldest delivery at the head of a lane of an active webhook.',
    value: sql`
      select extract(epoch from now() - min(head.created_at))
      from lanes l
      join webhooks w on w.id = l.webhook_id and w.status = 'active'
      cross join lateral (
        select created_at from deliveries d
        where d.webhook_id = l.webhook_id and d.lane = l.name and d.turn is not null order by turn limit 1
      ) head
      where l.due_at is not null`,
  },
  {
    name: 'purser_webhooks_degraded',
    help: 'Webhooks that are paused after failing.',
    value: sql`select count(*) from webhooks where status = 'degraded'`,
  },
  {
    name: 'purser_wallets_awaiting_reconcile',
    help: 'Wallets that spend nothing because the chain is ahead of their books. Run: purser reconcile --apply',
    value: sql`select count(*) from wallets where ahead_reason is not null`,
  },
  {
    name: 'purser_ledger_lag_seconds',
    help: 'How long the most overdue compact wallet has waited for its entries to be appended or its float to be moved.',
    value: sql`select greatest(extract(epoch from now() - min(keeper_due_at)), 0) from wallets where keeper is not null`,
  },
  {
    name: 'purser_transactions_unread',
    help: 'Transactions that may hold a deposit, and that the RPC node could not give in a form that Purser reads.',
    value: sql`select count(*) from unread_transactions`,
  },
  {
    name: 'purser_workflows_unstarted',
    help: 'Accepted requests whose workflow Temporal has not yet acknowledged.',
    value: sql`select count(*) from workflow_starts`,
  },
];
