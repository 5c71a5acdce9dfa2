import { formatAmount } from '../../../contracts/amount.js';
import {
  MAX_LINES,
  type StatementLine,
  statement,
  statementQuery,
} from '../../../contracts/schemas/statement.js';
import { BYTE_ORDER_MARK } from '../../../platform/csv.js';
import { sql } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import { buildLargeAnswer } from '../../../platform/http/large-answer.js';
import { sendStream } from '../../../platform/http/send-stream.js';
import { walletFor } from '../../orgs/wallet-access.js';
import { type Route, route } from '../../services.js';
import { statementCsv } from './csv.js';
import { hasMoreLinesThan, linesOf, openingBalance, type Period } from './lines.js';

function tooLong(format: keyof typeof MAX_LINES): ApiError {
  const orCsv = format === 'json' ? ', or for format=csv' : '';
  return new ApiError(
    422,
    'statement_too_long',
    `This statement has more than ${MAX_LINES[format]} lines. Ask for a shorter period${orCsv}.`,
  );
}

export const statementRoutes: Route[] = [
  route({
    method: 'get',
    path: '/v1/statement',
    name: 'statements.get',
    summary: "Read every movement of a wallet's or the treasury's balance in a period",
    access: 'agent',
    query: statementQuery,
    answer: statement.optional(),
    streams: ['text/csv'],
    async handle(call) {
      const { services, caller, query, request, response } = call;
      const { db } = services;
      const wallet = query.agent_id ? await walletFor(db, caller, query.agent_id) : caller.wallet;
      // Movements are dated by the database's clock. A `Date` drops its microseconds, so it is rounded up.
      const { now } = await db.one<{ now: Date }>(sql`select now() + interval '1 millisecond' as now`);
      const period: Period = {
        account: wallet?.id ?? caller.orgId,
        network: query.network,
        since: query.since ?? new Date(0),
        until: query.until ?? now,
      };
      const format = query.format ?? (request.accepts('json', 'csv') === 'csv' ? 'csv' : 'json');
      if (await hasMoreLinesThan(db, period, MAX_LINES[format])) throw tooLong(format);

      const opening = await openingBalance(db, period);
      const head = {
        agent_id: wallet?.agent_id ?? null,
        network: query.network ?? null,
        since: query.since?.toISOString() ?? null,
        until: period.until.toISOString(),
        opening_balance: formatAmount(opening),
      };
      const parts = linesOf(db, period, opening);
      if (format === 'csv') {
        response.attachment(`statement-${period.account}.csv`);
        await sendStream(call, statementCsv(head, parts, query.bom === 'true' ? BYTE_ORDER_MARK : ''));
        return undefined;
      }
      return buildLargeAnswer(call, async () => {
        const lines: StatementLine[] = [];
        for await (const part of parts) lines.push(...part);
        return { ...head, closing_balance: lines.at(-1)?.balance ?? head.opening_balance, lines };
      });
    },
  }),
];
