import { notFound } from '../base/errors.js';
import { workflowIds } from '../contracts/workflow-ids.js';
import { type Queryable, sql } from '../db/database.js';
import { andEqual } from '../db/page.js';
import type { Caller } from '../http/route.js';
import type { ExportFormat, PaymentExport } from '../schemas/export.js';

export interface ExportRow {
  id: string;
  org_id: string;
  wallet_id: string | null;
  agent_id: string | null;
  format: ExportFormat;
  since: Date | null;
  until: Date | null;
  status: PaymentExport['status'];
  row_count: number | null;
  byte_count: bigint | null;
  part_count: number | null;
  created_at: Date;
}

/** An export that the caller may see. */
export async function exportFor(db: Queryable, caller: Caller, id: string): Promise<ExportRow> {
  const row = await db.first<ExportRow>(sql`
    select * from exports where id = ${id} and org_id = ${caller.orgId} ${andEqual('wallet_id', caller.wallet?.id)}`);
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
    status: row.status,
    rows: isReady ? row.row_count : null,
    download_url: isReady ? `/v1/exports/${row.id}/download` : null,
    workflow_id: workflowIds.export(row.id),
  };
}
