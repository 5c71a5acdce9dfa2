import { BYTE_ORDER_MARK } from '../../../platform/csv.js';
import { sql } from '../../../platform/db/database.js';
import { conflict } from '../../../platform/errors.js';
import { sendStream } from '../../../platform/http/send-stream.js';
import type { Call, Services } from '../../services.js';
import { FORMATS } from './formats.js';
import type { ExportRow } from './store.js';

/** One query for each part, so that a slow client holds neither a connection nor more than a part or two. */
async function* partsOf({ db, vault }: Services, row: ExportRow, prefix: Buffer): AsyncGenerator<Buffer> {
  yield prefix;
  for (let part = 0; part < (row.part_count ?? 0); part += 1) {
    const { content } = await db.one<{ content: string }>(sql`
      select content from export_parts where export_id = ${row.id} and part = ${part}`);
    yield vault.open(content);
  }
}

export async function sendExport(
  { services, response, signal }: Call,
  row: ExportRow,
  withMark: boolean,
): Promise<void> {
  if (row.status !== 'ready') {
    throw conflict('export_not_ready', `${row.id} is still being written. Wait for the event export.ready.`);
  }
  const prefix = Buffer.from(withMark && row.format === 'csv' ? BYTE_ORDER_MARK : '');
  response.attachment(`${row.id}.${row.format}`);
  response.set({
    'Content-Type': `${FORMATS[row.format].mediaType}; charset=utf-8`,
    'Content-Length': String(Number(row.byte_count) + prefix.length),
  });
  await sendStream({ response, signal }, partsOf(services, row, prefix));
}
