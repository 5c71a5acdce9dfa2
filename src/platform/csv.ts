import type { Options } from 'csv-stringify/sync';
import { stringify } from 'csv-stringify/sync';

/** For a file that a spreadsheet opens, in which users' text must stay text. */
export const SPREADSHEET_CSV: Options = {
  record_delimiter: 'windows',
  escape_formulas: true,
  // Readers end a row at a lone CR or LF too, and some spreadsheets split cells at these others.
  quoted_match: /[\r\n\t;]/,
};

export const BYTE_ORDER_MARK = '\ufeff';

/** `numbers` are columns whose minus sign is no formula's. */
export function csvOf(
  rows: object[],
  { columns, numbers }: { columns: string[]; numbers: string[] },
  header = false,
): string {
  const cells = rows.map((row) => columns.map((name) => (row as Record<string, unknown>)[name]));
  return stringify(header ? [columns, ...cells] : cells, {
    ...SPREADSHEET_CSV,
    cast: {
      string: (value, { index }) => ({ value, escape_formulas: !numbers.includes(columns[index] ?? '') }),
      boolean: String,
    },
  });
}
