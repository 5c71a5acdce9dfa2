import type { z } from 'zod';
import { newId } from '../../../contracts/ids.js';
import type * as schemas from '../../../contracts/schemas/export.js';
import type { ExportInput } from '../../../contracts/workflows/export.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { lockOn, sql, type Transaction } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import { walletFor } from '../../orgs/wallet-access.js';
import type { Call } from '../../services.js';
import type { ExportRow } from './store.js';

/** Each export is a copy of the payments, so a runaway agent must not be able to fill the database. */
const EXPORTS_PER_HOUR = 20;

async function requireQuota(tx: Transaction, orgId: string, walletId: string | undefined): Promise<void> {
  await tx.run(lockOn(`exports/${walletId ?? orgId}`));
  const scope = walletId ? sql`wallet_id = ${walletId}` : sql`org_id = ${orgId} and wallet_id is null`;
  const blocking = await tx.first<{ seconds: number }>(sql`
    select ceil(extract(epoch from created_at + interval '1 hour' - now()))::int as seconds
    from exports where ${scope} and created_at > now() - interval '1 hour'
    order by id desc offset ${EXPORTS_PER_HOUR - 1} limit 1`);
  if (!blocking) return;
  const message = `The same agent or organisation can be exported ${EXPORTS_PER_HOUR} times an hour.`;
  throw new ApiError(429, 'too_many_exports', message, {}, { 'Retry-After': String(blocking.seconds) });
}

export function exportWorkflow({
  id,
  agent_id,
  format,
}: Pick<ExportRow, 'id' | 'agent_id' | 'format'>): WorkflowStart {
  return {
    type: 'paymentExport',
    id: workflowIds.export(id),
    input: { exportId: id } satisfies ExportInput,
    labels: { AgentId: agent_id ?? undefined },
    summary: `Export payments as ${format}`,
  };
}

export async function createExport(
  tx: Transaction,
  { services, caller, body }: Call<z.output<typeof schemas.createExport>>,
): Promise<string> {
  const wallet = body.agent_id ? await walletFor(tx, caller, body.agent_id) : caller.wallet;
  await requireQuota(tx, caller.orgId, wallet?.id);
  const id = newId('exp');
  const { agent_id: _agent, format, since, until, all_columns, ...filters } = body;
  await tx.run(sql`
    insert into exports (id, org_id, wallet_id, agent_id, format, since, until, all_columns, filters)
    values (${id}, ${caller.orgId}, ${wallet?.id}, ${wallet?.agent_id}, ${format}, ${since}, ${until}, ${all_columns ?? false}, ${filters})`);
  services.workflows.start(tx, exportWorkflow({ id, agent_id: wallet?.agent_id ?? null, format }));
  return id;
}
