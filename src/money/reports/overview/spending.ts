import { formatAmount } from '../../../contracts/amount.js';
import type { Overview, Period, Totals } from '../../../contracts/schemas/overview.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import type { Caller } from '../../../platform/http/route.js';

const INTERVAL_MS = { hour: 3_600_000, day: 86_400_000 };
const PERIODS: Record<Period, { interval: Overview['interval']; length: number }> = {
  '24h': { interval: 'hour', length: 24 },
  '7d': { interval: 'day', length: 7 },
  '30d': { interval: 'day', length: 30 },
};

interface HourRow {
  hour: Date;
  /** Postgres's `numeric`, as digits. */
  spent: string;
  settled: bigint;
  blocked: bigint;
  failed: bigint;
}

function totalsOf(rows: HourRow[]): Totals {
  const sum = (column: keyof Totals): bigint => rows.reduce((total, row) => total + BigInt(row[column]), 0n);
  return {
    spent: formatAmount(sum('spent')),
    settled: Number(sum('settled')),
    blocked: Number(sum('blocked')),
    failed: Number(sum('failed')),
  };
}

export async function spendingOver(
  db: Queryable,
  { orgId, walletIds }: Caller,
  period: Period,
  now: number,
): Promise<Pick<Overview, 'interval' | 'totals' | 'series'>> {
  const { interval, length } = PERIODS[period];
  const step = INTERVAL_MS[interval];
  const until = (Math.floor(now / step) + 1) * step;
  const since = until - length * step;
  const rows = await db.rows<HourRow>(sql`
    select hour, sum(spent) as spent, sum(settled) as settled, sum(blocked) as blocked, sum(failed) as failed
    from payment_hours
    where org_id = ${orgId} ${andAmong('wallet_id', walletIds)} and hour >= ${new Date(since)} and hour < ${new Date(until)}
    group by hour`);
  const series = Array.from({ length }, (_, index) => {
    const start = since + index * step;
    const within = rows.filter(({ hour }) => hour.getTime() >= start && hour.getTime() < start + step);
    return { start: new Date(start).toISOString(), ...totalsOf(within) };
  });
  return { interval, totals: totalsOf(rows), series };
}
