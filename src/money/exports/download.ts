import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { sql } from '../../platform/db/database.js';
import { conflict } from '../../platform/errors.js';
import type { Call, Services } from '../services.js';
import { FORMATS } from './formats.js';
import type { ExportRow } from './store.js';

const BYTE_ORDER_MARK = Buffer.from('\ufeff');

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
  const prefix = withMark && row.format === 'csv' ? BYTE_ORDER_MARK : Buffer.of();
  response.attachment(`${row.id}.${row.format}`);
  response.set({
    'Content-Type': `${FORMATS[row.format].mediaType}; charset=utf-8`,
    'Content-Length': String(Number(row.byte_count) + prefix.length),
  });
  try {
    await pipeline(Readable.from(partsOf(services, row, prefix), { objectMode: false }), response, {
      signal,
    });
  } catch (error) {
    // A client that has gone is no fault of ours.
    if (!['ABORT_ERR', 'ERR_STREAM_PREMATURE_CLOSE'].includes(String((error as { code?: string }).code)))
      throw error;
  }
}
