import type { Statement, StatementLine } from '../../../contracts/schemas/statement.js';
import { csvOf } from '../../../platform/csv.js';

const COLUMNS = ['at', 'kind', 'id', 'amount', 'balance', 'network', 'counterparty', 'memo', 'signature'];

export type StatementHead = Pick<Statement, 'agent_id' | 'network' | 'since' | 'until' | 'opening_balance'>;

/** The opening and the closing balance are the first and the last row. They have no amount, so that column can be summed. */
export async function* statementCsv(
  { since, until, opening_balance }: StatementHead,
  parts: AsyncIterable<StatementLine[]>,
  { prefix, hasAgents }: { prefix: string; hasAgents: boolean },
): AsyncGenerator<string> {
  const table = { columns: hasAgents ? [...COLUMNS, 'agent_id'] : COLUMNS, numbers: ['amount', 'balance'] };
  let balance = opening_balance;
  yield prefix + csvOf([{ at: since, kind: 'opening_balance', balance }], table, true);
  for await (const lines of parts) {
    balance = lines.at(-1)?.balance ?? balance;
    yield csvOf(lines, table);
  }
  yield csvOf([{ at: until, kind: 'closing_balance', balance }], table);
}
