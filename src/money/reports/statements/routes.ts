import type { z } from 'zod';
import { formatAmount, signedUsdc } from '../../../contracts/amount.js';
import type { Statement, StatementLine } from '../../../contracts/schemas/statement.js';
import { MAX_LINES, statement, statementQuery } from '../../../contracts/schemas/statement.js';
import { BYTE_ORDER_MARK } from '../../../platform/csv.js';
import type { Database } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { andEqual } from '../../../platform/db/page.js';
import { ApiError, forbidden, invalid } from '../../../platform/errors.js';
import { buildLargeAnswer } from '../../../platform/http/large-answer.js';
import { sendStream } from '../../../platform/http/send-stream.js';
import { teamFor, walletFor } from '../../orgs/wallet-access.js';
import type { Call, Route } from '../../services.js';
import { route } from '../../services.js';
import type { StatementHead } from './csv.js';
import { statementCsv } from './csv.js';
import type { Period, PeriodTotals } from './lines.js';
import { linesOf, readLines, totalsOf } from './lines.js';

type Query = z.output<typeof statementQuery>;

function tooLong(format: keyof typeof MAX_LINES): ApiError {
  const orElse = format === 'json' ? ', for pages with limit, or for format=csv' : '';
  return new ApiError(
    422,
    'statement_too_long',
    `This statement has more than ${MAX_LINES[format]} lines. Ask for a shorter period${orElse}.`,
  );
}

/** Whose statement is asked for. `name` goes into the name of the CSV file. */
async function subjectOf({
  services: { db },
  caller,
  query,
}: Call<unknown, Query>): Promise<{ owners: string[]; name: string; agent_id: string | null }> {
  const { scope, team, agent_id } = query;
  if ((scope === 'team') !== (team !== undefined))
    throw invalid('team', 'must be given with scope=team, and only then');
  if (scope && agent_id) throw invalid('agent_id', 'cannot be given together with scope');
  const wallet = agent_id ? await walletFor(db, caller, agent_id) : !scope && caller.wallet;
  if (wallet) return { owners: [wallet.id], name: wallet.id, agent_id: wallet.agent_id };
  if (caller.wallet || (caller.teamIds && !team))
    throw forbidden(
      'This statement is about more than your own wallets. Name one of them, or a team of yours.',
    );

  const teamId = team === undefined ? undefined : (await teamFor(db, caller, team)).id;
  const wallets = scope
    ? await db.rows<{ id: string }>(
        sql`select id from wallets where org_id = ${caller.orgId} ${andEqual('team_id', teamId)}`,
      )
    : [];
  return {
    owners: [...(teamId ? [] : [caller.orgId]), ...wallets.map(({ id }) => id)],
    name: teamId ?? caller.orgId,
    agent_id: null,
  };
}

function presentTotals({
  opening,
  came,
  left,
  count,
}: PeriodTotals): Pick<Statement, 'closing_balance' | 'total_in' | 'total_out' | 'line_count'> {
  return {
    closing_balance: formatAmount(opening + came + left),
    total_in: formatAmount(came),
    total_out: formatAmount(left),
    line_count: count,
  };
}

/** Sums the totals from the lines that it returns, so that they agree even if a line was booked meanwhile. */
async function wholeStatement(
  db: Database,
  period: Period,
  { opening }: PeriodTotals,
): Promise<Omit<Statement, keyof StatementHead>> {
  const lines: StatementLine[] = [];
  for await (const part of linesOf(db, period, opening)) lines.push(...part);
  const amounts = lines.map(({ amount }) => signedUsdc(amount));
  const sum = (isIn: boolean): bigint =>
    amounts.reduce((total, amount) => (amount > 0n === isIn ? total + amount : total), 0n);
  const totals = { opening, passed: opening, came: sum(true), left: sum(false), count: lines.length };
  return { ...presentTotals(totals), lines, has_more: false, next_cursor: null };
}

export const statementRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/statement',
    name: 'statements.get',
    summary: 'Read every movement in a period: of a wallet, the treasury, a team or the organisation',
    access: 'agent',
    query: statementQuery,
    answer: statement.optional(),
    streams: ['text/csv'],
    async handle(call) {
      const { query, request, response } = call;
      const { db } = call.services;
      const { scope, network, limit, cursor } = query;
      const format = query.format ?? (request.accepts('json', 'csv') === 'csv' ? 'csv' : 'json');
      if (format === 'csv' && limit) throw invalid('limit', 'pages JSON, and a CSV file is always whole');
      if (cursor && !limit) throw invalid('cursor', 'must be given together with limit');

      const { owners, name, agent_id } = await subjectOf(call);
      // Movements are dated by the database's clock. A `Date` drops its microseconds, so it is rounded up.
      const { now } = await db.one<{ now: Date }>(sql`select now() + interval '1 millisecond' as now`);
      const period: Period = {
        owners,
        scope,
        network,
        since: query.since ?? new Date(0),
        until: query.until ?? now,
      };
      const totals = await buildLargeAnswer(call, () => totalsOf(db, period, cursor));
      const head: StatementHead = {
        agent_id,
        network: network ?? null,
        since: query.since?.toISOString() ?? null,
        until: period.until.toISOString(),
        opening_balance: formatAmount(totals.opening),
      };

      if (limit) {
        const { lines, next } = await readLines(db, period, { cursor, balance: totals.passed, limit });
        return {
          ...head,
          ...presentTotals(totals),
          lines,
          has_more: next !== undefined,
          next_cursor: next ?? null,
        };
      }
      if (totals.count > MAX_LINES[format]) throw tooLong(format);
      if (format === 'json')
        return { ...head, ...(await buildLargeAnswer(call, () => wholeStatement(db, period, totals))) };
      response.attachment(`statement-${name}.csv`);
      const options = { prefix: query.bom === 'true' ? BYTE_ORDER_MARK : '', hasAgents: scope !== undefined };
      await sendStream(call, statementCsv(head, linesOf(db, period, totals.opening), options));
      return undefined;
    },
  }),
];
