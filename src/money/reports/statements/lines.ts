import { formatAmount } from '../../../contracts/amount.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { StatementLine } from '../../../contracts/schemas/statement.js';
import type { Database, Sql } from '../../../platform/db/database.js';
import { empty, raw, sql } from '../../../platform/db/database.js';
import { longRead } from '../../../platform/db/long-read.js';
import { andEqual } from '../../../platform/db/page.js';
import { ApiError } from '../../../platform/errors.js';
import { SELECT_SALES } from '../../../store/sales.js';

const LINES_PER_PART = 1000;
const MAX_SECONDS = 60;

export interface Period {
  /** Wallets' ids, and an organisation's for its treasury. */
  owners: string[];
  /** Given if the owners count as one, with what they have in escrow. */
  scope?: 'org' | 'team' | undefined;
  network: NetworkName | undefined;
  since: Date;
  until: Date;
}

interface LineRow extends Omit<StatementLine, 'at' | 'amount' | 'balance'> {
  at: Date;
  /** Its position in the statement: `at` in microseconds, and the posting's `turn`. */
  cursor: string;
  amount: bigint;
}

/** What follows `from`, up to and with a `where` clause. */
function movementsOf({ owners, scope, network }: Period): Sql {
  if (!scope) return sql`movements where account = ${owners[0]} ${andEqual('network', network)}`;
  const isInside = (side: string): Sql =>
    sql`(${raw(side)}_owner = any(${owners}) and ${raw(side)}_pocket in ('available', 'float', 'escrow'))`;
  const isIn = isInside('to');
  // Release 1.1.0 booked the two sides of a funding apart.
  return sql`(
      select case when ${isIn} then to_owner else from_owner end as account, at, turn, network, subject_id,
        case when kind = 'escrow_received' and not ${isIn} then 'escrow_released' else kind end as kind,
        case when ${isIn} then amount else -amount end as amount
      from postings where ${isIn} <> ${isInside('from')} and not (kind = 'funding' and ${scope === 'org'})
    ) movements where true ${andEqual('network', network)}`;
}

/** A condition: whether a movement comes after the cursor. */
function isAfter(cursor: string): Sql {
  const [micros, turn] = cursor.split('_');
  return sql`(at, turn) > (timestamptz 'epoch' + ${micros}::bigint * interval '1 microsecond', ${turn}::bigint)`;
}

function read<Row extends object>(db: Database, { scope }: Period, statement: Sql): Promise<Row[]> {
  if (!scope) return db.rows<Row>(statement);
  const tooSlow = new ApiError(
    422,
    'statement_too_long',
    `This statement took over ${MAX_SECONDS} s. Ask for one wallet's.`,
  );
  return longRead<Row>(db, statement, { seconds: MAX_SECONDS, tooSlow, mayScan: true });
}

/** `passed` is the balance at a cursor. */
export type PeriodTotals = Record<'opening' | 'passed' | 'came' | 'left', bigint> & { count: number };

export async function totalsOf(
  db: Database,
  period: Period,
  cursor: string | undefined,
): Promise<PeriodTotals> {
  const isWithin = sql`at >= ${period.since}`;
  const sum = (condition: Sql): Sql => sql`coalesce(sum(amount) filter (where ${condition}), 0)::bigint`;
  const [totals] = await read<PeriodTotals>(
    db,
    period,
    sql`
    select ${sum(sql`not ${isWithin}`)} as opening, ${sum(sql`not (${isWithin} and ${cursor ? isAfter(cursor) : sql`true`})`)} as passed,
      ${sum(sql`${isWithin} and amount > 0`)} as came, ${sum(sql`${isWithin} and amount < 0`)} as "left",
      (count(*) filter (where ${isWithin}))::int as count
    from ${movementsOf(period)} and at < greatest(${period.until}::timestamptz, ${period.since})`,
  );
  return totals as PeriodTotals;
}

/** What each line's subject says of it. A deposit that paid a sale is that sale. */
const SUBJECT = sql`
  select null::text, null::text, payee, memo, signature from payments where id = m.subject_id
  union all
  select case when s.id is not null then 'sale' end, s.id, coalesce(s.buyer_agent_id, s.payer, sender), s.source_slug, d.signature
  from deposits d left join lateral (
    ${SELECT_SALES} where s.status = 'settled' and s.signature = d.signature and s.amount = d.amount and s.org_id = d.org_id
      and s.method is not null limit 1
  ) s on true where d.id = m.subject_id
  union all
  select null, null, case m.account when wallet_id then to_agent_id else agent_id end, description, signature
  from escrows where id = m.subject_id
  union all
  select case when sale_id is not null and m.kind <> 'reversal' then 'refund' end, null,
    case m.account when coalesce(wallet_id, org_id) then coalesce(recipient, 'treasury')
    else (select agent_id from wallets where id = wallet_id) end, coalesce(reason, chain_memo), signature
  from transfers where id = m.subject_id
  limit 1`;

/** Up to `limit` lines after the cursor, each with the balance that it leaves. */
export async function readLines(
  db: Database,
  period: Period,
  { cursor, balance, limit }: { cursor?: string | undefined; balance: bigint; limit: number },
): Promise<{ lines: StatementLine[]; balance: bigint; next: string | undefined }> {
  const rows = await read<LineRow>(
    db,
    period,
    sql`
    select m.at, coalesce(subject.kind, m.kind) as kind, coalesce(subject.id, m.subject_id) as id,
      ${period.scope ? sql`(select agent_id from wallets where id = m.account) as agent_id,` : empty}
      m.amount, m.network, subject.counterparty, subject.memo, subject.signature,
      (extract(epoch from m.at) * 1000000)::bigint || '_' || m.turn as cursor
    from (
      select * from ${movementsOf(period)} and at >= ${period.since} and at < ${period.until} ${cursor ? sql`and ${isAfter(cursor)}` : empty}
      order by at, turn limit ${limit + 1}
    ) m left join lateral (${SUBJECT}) subject (kind, id, counterparty, memo, signature) on true
    order by m.at, m.turn`,
  );
  let running = balance;
  const lines = rows.slice(0, limit).map(({ cursor: _, ...row }) => {
    running += row.amount;
    return {
      ...row,
      at: row.at.toISOString(),
      amount: formatAmount(row.amount),
      balance: formatAmount(running),
    };
  });
  return { lines, balance: running, next: rows.length > limit ? rows[limit - 1]?.cursor : undefined };
}

/** The period's lines, oldest first, in parts. One query for each, so that a slow reader holds no connection. */
export async function* linesOf(
  db: Database,
  period: Period,
  opening: bigint,
): AsyncGenerator<StatementLine[]> {
  let [cursor, balance]: [string | undefined, bigint] = [undefined, opening];
  do {
    const part = await readLines(db, period, { cursor, balance, limit: LINES_PER_PART });
    yield part.lines;
    [cursor, balance] = [part.next, part.balance];
  } while (cursor);
}
