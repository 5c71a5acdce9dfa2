import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { type FeeTotals, readFees } from '../../money/books/fees.js';
import type { Services } from '../../money/services.js';
import { NODE_METRICS } from '../../networks/nodes.js';
import { cached } from '../../platform/cached.js';
import { sql } from '../../platform/db/database.js';
import { liveProcesses } from '../../platform/heartbeat.js';
import { unlessSlow } from '../../platform/unless-slow.js';
import { DATABASE_GAUGES, LABELLED_GAUGES } from './gauges.js';
import type { BackEnds } from './readiness.js';
import { CHECK_TIMEOUT_MS } from './readiness.js';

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
 * Figures of the whole installation, read at each scrape, so that every process reports the same and a restart
 * resets nothing. One that cannot be read is NaN or left out, and the others are still served.
 */
export function createMetrics(
  { db, networks, transit, log }: Services,
  readiness: () => Promise<BackEnds>,
): Registry {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });
  for (const metric of NODE_METRICS) registry.registerMetric(metric);

  function unread(err: unknown): undefined {
    log.warn({ err }, 'a metric could not be read');
  }

  function gauge(name: string, help: string, read: () => Promise<number>): void {
    new Gauge({
      name,
      help,
      registers,
      async collect() {
        // A node that hangs must not make the whole scrape time out.
        this.set((await unlessSlow(read().catch(unread), CHECK_TIMEOUT_MS)) ?? Number.NaN);
      },
    });
  }

  function labelled(
    name: string,
    help: string,
    labelNames: string[],
    read: () => Promise<Array<{ value: number }>>,
  ): void {
    new Gauge({
      name,
      help,
      labelNames,
      registers,
      async collect() {
        const rows = (await read().catch(unread)) ?? [];
        this.reset();
        for (const { value, ...labels } of rows) this.set(labels, value);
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
  const fees = cached(0, () => readFees(db));
  for (const { name, help, field } of FEE_GAUGES)
    labelled(name, help, ['org'], async () =>
      [...(await fees())].flatMap(([org, { [field]: value }]) => (value === null ? [] : [{ org, value }])),
    );

  for (const { name, help, labelNames, select } of LABELLED_GAUGES)
    labelled(name, help, labelNames, () => db.rows(select()));

  labelled(
    'purser_network_up',
    "Whether one of a network's nodes answers this process.",
    ['network'],
    async () => {
      const checks = await readiness();
      return networks.all.map(({ name }) => ({ network: name, value: Number(checks[name] === 'ok') }));
    },
  );
  gauge(
    'purser_workers_alive',
    'Workers that have reached Postgres in the last 20 seconds.',
    async () => (await liveProcesses(db)).filter(({ role }) => role === 'worker').length,
  );
  if (transit)
    gauge(
      'purser_signer_token_life',
      "The share of its lifetime that this process's transit token has left. It is renewed at a half.",
      async () => (await transit.tokenLife()).shareLeft,
    );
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
