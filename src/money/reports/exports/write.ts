import { emit } from '../../../events/log/emit.js';
import { raw, sql, type Transaction } from '../../../platform/db/database.js';
import { andEqual } from '../../../platform/db/page.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../../store/spends.js';
import { presentPayment } from '../../paying/spends/present.js';
import type { Services } from '../../services.js';
import { andMatching, hasEndpoint } from '../payment-search.js';
import { FORMATS } from './formats.js';
import { type ExportRow, presentExport } from './store.js';

const ROWS_PER_PART = 500;

/** A cursor reads one snapshot, however long the writing takes and whatever is paid meanwhile. */
async function writeParts(
  services: Services,
  tx: Transaction,
  row: ExportRow,
  signal: AbortSignal,
): Promise<ExportRow> {
  await tx.run(sql`
    declare exported no scroll cursor for
    ${SELECT_PAYMENTS} where p.org_id = ${row.org_id} ${andEqual('p.wallet_id', row.wallet_id)} ${andMatching(row.filters ?? {})}
      and p.created_at >= coalesce(${row.since}, timestamptz '-infinity')
      and p.created_at < least(${row.until}, (select created_at from exports where id = ${row.id}))
    order by p.id`);

  const written = { rows: 0, bytes: 0, parts: 0 };
  for (let isFull = true; isFull; written.parts += 1) {
    signal.throwIfAborted();
    const rows = await tx.rows<PaymentRow>(sql`fetch ${raw(String(ROWS_PER_PART))} from exported`);
    const payments = rows
      .map((payment) => presentPayment(services, payment))
      .filter((payment) => hasEndpoint(payment, row.filters ?? {}));
    const content = Buffer.from(FORMATS[row.format].encode(payments, written.parts === 0, row.all_columns));
    await tx.run(
      sql`insert into export_parts values (${row.id}, ${written.parts}, ${services.vault.seal(content)})`,
    );
    written.rows += payments.length;
    written.bytes += content.length;
    isFull = rows.length === ROWS_PER_PART;
  }
  return tx.one<ExportRow>(sql`
    update exports
    set status = 'ready', row_count = ${written.rows}, byte_count = ${written.bytes}, part_count = ${written.parts}
    where id = ${row.id} returning *`);
}

/** Writes the file and its event in one transaction, so that a retry finds all or nothing. Returns the number of rows. */
export function writeExport(services: Services, id: string, signal: AbortSignal): Promise<number | null> {
  return services.db.transaction(async (tx) => {
    const before = await tx.one<ExportRow>(sql`select * from exports where id = ${id} for no key update`);
    if (before.status === 'ready') return before.row_count;
    const row = await writeParts(services, tx, before, signal);
    const wallet = row.wallet_id && row.agent_id ? { id: row.wallet_id, agent_id: row.agent_id } : null;
    const source = { orgId: row.org_id, wallet, subjectId: id };
    emit(services, tx, source, { type: 'export.ready', data: presentExport(row) });
    return row.row_count;
  });
}
