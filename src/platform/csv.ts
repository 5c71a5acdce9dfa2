import type { Options } from 'csv-stringify/sync';

/** For a file that a spreadsheet opens, in which users' text must stay text. */
export const SPREADSHEET_CSV: Options = {
  record_delimiter: 'windows',
  escape_formulas: true,
  // Readers end a row at a lone CR or LF too, and some spreadsheets split cells at these others.
  quoted_match: /[\r\n\t;]/,
};

export const BYTE_ORDER_MARK = '\ufeff';
