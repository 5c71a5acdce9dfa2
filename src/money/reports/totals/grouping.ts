// What the reports share: summing postings by groups.

import pLimit from 'p-limit';
import type { ReportQuery } from '../../../contracts/schemas/report.js';
import { MAX_REPORT_ROWS } from '../../../contracts/schemas/report.js';
import type { Sql } from '../../../platform/db/database.js';
import { join, raw, sql, sqlState } from '../../../platform/db/database.js';
import { longRead } from '../../../platform/db/long-read.js';
import { ApiError, invalid, tooManyRequests } from '../../../platform/errors.js';
import { quota } from '../../../platform/quota.js';
import type { Call } from '../../services.js';

const MAX_SECONDS = 30;
const INVALID_PARAMETER = '22023';

/** An API process runs one report at a time. */
const inTurn = pLimit(1);
const withinQueue = quota(10, () =>
  tooManyRequests('One key may wait for 10 reports. Ask again when another is answered.'),
);

export interface Grouping {
  /** What follows `from`, with its `where` clause. Postings are named `m`. */
  from: Sql;
  /** The value of a group other than the day and the month. */
  groupValue(group: string): Sql;
  /** The aggregates, of which one is `amount`. */
  sums: Sql;
  having: Sql;
}

/**
 * A condition that is always true, and makes Postgres sleep for 2 ms at about one row in a thousand. Each scan of
 * postings includes it, so that a long report leaves most of a core to payments.
 */
export const THROTTLE_SCAN = sql`(random() > 0.001 or pg_sleep(0.002) is not null)`;

/** A condition: whether a posting lies in the report's period. */
export function isBookedIn({ since, until }: ReportQuery): Sql {
  return sql`at >= ${since ?? '-infinity'}::timestamptz and at < ${until ?? 'infinity'}::timestamptz`;
}

/** Returns each row's groups by their names, and its sums. */
export async function sumByGroups<Sums extends { amount: bigint }>(
  { services, caller, query }: Call<unknown, ReportQuery>,
  { from, groupValue, sums, having }: Grouping,
): Promise<Array<{ groups: Record<string, string | null>; sums: Sums }>> {
  const { group_by: names = [], time_zone = 'UTC' } = query;
  const isTime = (name: string): boolean => name === 'day' || name === 'month';
  const values = names.map((name) =>
    isTime(name) ? sql`date_trunc(${name}, m.at at time zone ${time_zone})::date` : groupValue(name),
  );
  const places = names.map((_, index) => index + 1);
  const statement = sql`
    select *, ${raw(`array[${places.map((place) => `g${place}::text`)}]::text[]`)} as groups from (
      select ${join([...values.map((value, index) => sql`${value} as ${raw(`g${index + 1}`)}`), sums])}
      from ${from} group by ${raw(places.join() || '()')} having ${having}
    ) summed order by ${raw([...places.filter((place) => isTime(names[place - 1] ?? '')), 'amount desc', ...places].join())} limit ${MAX_REPORT_ROWS + 1}`;

  const tooSlow = new ApiError(
    422,
    'report_too_slow',
    `This report took over ${MAX_SECONDS} s. Ask for a shorter period.`,
  );
  const read = (): Promise<Array<Sums & { groups: Array<string | null> }>> =>
    longRead(services.db, statement, { seconds: MAX_SECONDS, tooSlow, mayScan: true });
  const rows = await withinQueue(caller.keyId, 1, () => inTurn(read)).catch((error) => {
    throw sqlState(error) === INVALID_PARAMETER
      ? invalid('time_zone', 'is not known to the database')
      : error;
  });
  if (rows.length > MAX_REPORT_ROWS)
    throw new ApiError(
      422,
      'report_too_large',
      `This report has more than ${MAX_REPORT_ROWS} rows. Ask for fewer groups or a shorter period.`,
    );
  return rows.map((row) => ({
    groups: Object.fromEntries(
      names.map((name, index) => [
        name,
        (name === 'month' ? row.groups[index]?.slice(0, 7) : row.groups[index]) ?? null,
      ]),
    ),
    sums: row,
  }));
}
