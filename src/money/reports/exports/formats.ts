import { stringify } from 'csv-stringify/sync';
import type { ExportFormat } from '../../../contracts/schemas/export.js';
import type { Payment } from '../../../contracts/schemas/payment.js';
import { SPREADSHEET_CSV } from '../../../platform/csv.js';

interface Format {
  mediaType: string;
  /** One part of the file. The first may hold no payments. */
  encode(payments: Payment[], isFirst: boolean, hasAllColumns: boolean): string;
}

const CSV_COLUMNS = [
  ...['id', 'created_at', 'settled_at', 'agent_id', 'wallet_id', 'status', 'amount', 'to', 'endpoint'],
  ...['protocol', 'memo', 'parent_id', 'session_id', 'sequence', 'signature', 'slot', 'record_address'],
  { key: 'violation.rule', header: 'violation_rule' },
  { key: 'failure.code', header: 'failure_code' },
];

/** Only on request, since a program may count the columns. */
const LATER_COLUMNS = [
  { key: 'ledger_entry.index', header: 'ledger_index' },
  { key: 'ledger_entry.signature', header: 'ledger_signature' },
  'batch_id',
  'network',
  'chain_memo',
  'metadata',
  { key: 'call.outcome', header: 'outcome' },
  { key: 'call.status_code', header: 'http_status' },
];

export const FORMATS: Record<ExportFormat, Format> = {
  csv: {
    mediaType: 'text/csv',
    encode: (payments, isFirst, hasAllColumns) =>
      stringify(payments, {
        columns: hasAllColumns ? [...CSV_COLUMNS, ...LATER_COLUMNS] : CSV_COLUMNS,
        header: isFirst,
        ...SPREADSHEET_CSV,
      }),
  },
  jsonl: {
    mediaType: 'application/x-ndjson',
    encode: (payments) => payments.map((payment) => `${JSON.stringify(payment)}\n`).join(''),
  },
};
