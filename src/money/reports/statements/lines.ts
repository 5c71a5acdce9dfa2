import { formatAmount } from '../../../contracts/amount.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { StatementLine } from '../../../contracts/schemas/statement.js';
import { type Queryable, type Sql, sql } from '../../../platform/db/database.js';
import { andEqual } from '../../../platform/db/page.js';

const LINES_PER_PART = 1000;

export interface Period {
  /** A wallet's id, or an organisation's for its treasury. */
  account: string;
  network: NetworkName | undefined;
  since: Date;
  until: Date;
}

interface LineRow extends Omit<StatementLine, 'at' | 'amount' | 'balance'> {
  at: Date;
  /** With the microseconds that a `Date` loses. */
  exact_at: string;
  turn: bigint;
  amount: bigint;
}

function movementsOf({ account, network }: Period): Sql {
  return sql`from movements where account = ${account} ${andEqual('network', network)}`;
}

export async function openingBalance(db: Queryable, period: Period): Promise<bigint> {
  const { sum } = await db.one<{ sum: bigint }>(sql`
    select coalesce(sum(amount), 0)::bigint as sum ${movementsOf(period)} and at < ${period.since}`);
  return sum;
}

export async function hasMoreLinesThan(db: Queryable, period: Period, count: number): Promise<boolean> {
  const beyond = await db.first(sql`
    select ${movementsOf(period)} and at >= ${period.since} and at < ${period.until} offset ${count} limit 1`);
  return beyond !== undefined;
}

function readPart(db: Queryable, period: Period, last: LineRow | undefined): Promise<LineRow[]> {
  return db.rows<LineRow>(sql`
    select m.at, m.at::text as exact_at, m.turn, m.kind, m.subject_id as id, m.amount, m.network,
      subject.counterparty, subject.memo, subject.signature
    from (
      select * ${movementsOf(period)}
        and (at, turn) > (${last?.exact_at ?? period.since}::timestamptz, ${last?.turn ?? 0n}) and at < ${period.until}
      order by at, turn limit ${LINES_PER_PART}
    ) m left join lateral (
      select payee, memo, signature from payments where id = m.subject_id
      union all
      select sender, null, signature from deposits where id = m.subject_id
      union all
      select case m.account when wallet_id then to_agent_id else agent_id end, description, signature
      from escrows where id = m.subject_id
      union all
      select case m.account when coalesce(wallet_id, org_id) then coalesce(recipient, 'treasury')
        else (select agent_id from wallets where id = wallet_id) end, chain_memo, signature
      from transfers where id = m.subject_id
      limit 1
    ) subject (counterparty, memo, signature) on true
    order by m.at, m.turn`);
}

/** The period's lines, oldest first, in parts. One query for each, so that a slow reader holds no connection. */
export async function* linesOf(
  db: Queryable,
  period: Period,
  opening: bigint,
): AsyncGenerator<StatementLine[]> {
  let balance = opening;
  let rows: LineRow[] = [];
  do {
    rows = await readPart(db, period, rows.at(-1));
    yield rows.map(({ at, kind, id, amount, network, counterparty, memo, signature }) => {
      balance += amount;
      const amounts = { amount: formatAmount(amount), balance: formatAmount(balance) };
      return { at: at.toISOString(), kind, id, ...amounts, network, counterparty, memo, signature };
    });
  } while (rows.length === LINES_PER_PART);
}
