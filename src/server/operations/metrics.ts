import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { type FeeTotals, readFees } from '../../money/books/fees.js';
import { IS_UNDELIVERED } from '../../money/policy/obstacles.js';
import type { Services } from '../../money/services.js';
import { cached } from '../../platform/cached.js';
import { type Sql, sql } from '../../platform/db/database.js';

const DATABASE_GAUGES: Array<{ name: string; help: string; value: Sql }> = [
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

const FEE_GAUGES: Array<{ name: string; help: string; field: keyof FeeTotals }> = [
  {
    name: 'purser_fees_lamports',
    help: 'What an organisation has cost the fee payer, less rent returned.',
    field: 'total_lamports',
  },
  { name: 'purser_fees_today_lamports', help: 'The same since 00:00 UTC.', field: 'today_lamports' },
  {
    name: 'purser_fee_budget_lamports',
    help: "An organisation's daily fee budget, if it has one.",
    field: 'daily_budget_lamports',
  },
];

/**
 * Figures of the whole installation, read at each scrape, so that every process answers the same and a restart
 * resets nothing. One that cannot be read is NaN or left out, and the others are still served.
 */
export function createMetrics({ db, networks, log }: Services): Registry {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });

  function unread(err: unknown): undefined {
    log.warn({ err }, 'a metric could not be read');
  }

  function gauge(name: string, help: string, read: () => Promise<number>): void {
    new Gauge({
      name,
      help,
      registers,
      async collect() {
        this.set((await read().catch(unread)) ?? Number.NaN);
      },
    });
  }

  new Counter({
    name: 'purser_payments_total',
    help: 'Payments that have ended, by outcome.',
    labelNames: ['outcome'],
    registers,
    async collect() {
      const totals = await db
        .one<Record<string, bigint | null>>(sql`
          select sum(settled) as settled, sum(blocked) as blocked, sum(failed) as failed from payment_hours`)
        .catch(unread);
      this.reset();
      for (const [outcome, total] of Object.entries(totals ?? {})) this.inc({ outcome }, Number(total));
    },
  });
  const fees = cached(0, () => readFees(db).catch(unread));
  for (const { name, help, field } of FEE_GAUGES) {
    new Gauge({
      name,
      help,
      labelNames: ['org'],
      registers,
      async collect() {
        const byOrg = (await fees()) ?? [];
        this.reset();
        for (const [org, { [field]: lamports }] of byOrg) if (lamports !== null) this.set({ org }, lamports);
      },
    });
  }
  for (const { name, help, value } of DATABASE_GAUGES) {
    gauge(
      name,
      help,
      async () =>
        (await db.one<{ value: number }>(sql`select coalesce((${value}), 0)::float8 as value`)).value,
    );
  }
  for (const { name, help, read } of networks.all.flatMap(({ gauges }) => gauges)) gauge(name, help, read);
  return registry;
}
