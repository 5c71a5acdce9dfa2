import type { ExportFormat, PaymentExport } from '../../../contracts/schemas/export.js';
import type { PaymentFilters } from '../../../contracts/schemas/payment.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import { notFound } from '../../../platform/errors.js';
import type { Caller } from '../../../platform/http/route.js';

export interface ExportRow {
  id: string;
  org_id: string;
  wallet_id: string | null;
  agent_id: string | null;
  format: ExportFormat;
  all_columns: boolean;
  since: Date | null;
  until: Date | null;
  filters: Omit<PaymentFilters, 'since' | 'until'> | null;
  status: PaymentExport['status'];
  row_count: number | null;
  byte_count: bigint | null;
  part_count: number | null;
  created_at: Date;
}

/** An export that the caller may see. */
export async function exportFor(db: Queryable, caller: Caller, id: string): Promise<ExportRow> {
  const row = await db.first<ExportRow>(sql`
    select * from exports where id = ${id} and org_id = ${caller.orgId} ${andAmong('wallet_id', caller.walletIds)}`);
  if (!row) throw notFound('export', id);
  return row;
}

export function presentExport(row: ExportRow): PaymentExport {
  const isReady = row.status === 'ready';
  return {
    id: row.id,
    created_at: row.created_at.toISOString(),
    format: row.format,
    agent_id: row.agent_id,
    since: row.since?.toISOString() ?? null,
    until: row.until?.toISOString() ?? null,
    filters: row.filters ?? {},
    status: row.status,
    rows: isReady ? row.row_count : null,
    download_url: isReady ? `/v1/exports/${row.id}/download` : null,
    workflow_id: workflowIds.export(row.id),
  };
}
