import { stringify } from 'csv-stringify/sync';
import type { Statement, StatementLine } from '../../../contracts/schemas/statement.js';
import { SPREADSHEET_CSV } from '../../../platform/csv.js';

const COLUMNS = ['at', 'kind', 'id', 'amount', 'balance', 'network', 'counterparty', 'memo', 'signature'];

function encode(rows: object[], header = false): string {
  return stringify(rows, {
    ...SPREADSHEET_CSV,
    columns: COLUMNS,
    header,
    // A negative amount is a number, and no formula.
    cast: {
      string: (value, { column }) => ({
        value,
        escape_formulas: column !== 'amount' && column !== 'balance',
      }),
    },
  });
}

/** The opening and the closing balance are the first and the last row. They have no amount, so that column can be summed. */
export async function* statementCsv(
  { since, until, opening_balance }: Pick<Statement, 'since' | 'until' | 'opening_balance'>,
  parts: AsyncIterable<StatementLine[]>,
  prefix: string,
): AsyncGenerator<string> {
  let balance = opening_balance;
  yield prefix + encode([{ at: since, kind: 'opening_balance', balance }], true);
  for await (const lines of parts) {
    balance = lines.at(-1)?.balance ?? balance;
    yield encode(lines);
  }
  yield encode([{ at: until, kind: 'closing_balance', balance }]);
}
