import type { PaymentBatch } from '../../../contracts/schemas/payment-batch.js';
import type { BatchTally, PaymentBatchInput } from '../../../contracts/workflows/payment.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { type Queryable, sql } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import { notFound } from '../../../platform/errors.js';
import type { Caller } from '../../../platform/http/route.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { presentPayment } from '../spends/present.js';

export interface BatchRow {
  id: string;
  org_id: string;
  wallet_id: string;
  agent_id: string;
  created_at: Date;
}

export function batchWorkflow({ id, agent_id, org_id, wallet_id }: BatchRow): WorkflowStart {
  return {
    type: 'paymentBatch',
    id: workflowIds.batch(id),
    input: { batchId: id } satisfies PaymentBatchInput,
    labels: { AgentId: agent_id },
    turn: { orgId: org_id, lane: wallet_id },
  };
}

export function readBatch(db: Queryable, id: string): Promise<BatchRow> {
  return db.one<BatchRow>(sql`select * from payment_batches where id = ${id}`);
}

/** A batch that the caller may see. */
export async function batchFor(db: Queryable, caller: Caller, id: string): Promise<BatchRow> {
  const row = await db.first<BatchRow>(sql`
    select * from payment_batches where id = ${id} and org_id = ${caller.orgId} ${andAmong('wallet_id', caller.walletIds)}`);
  if (!row) throw notFound('payment batch', id);
  return row;
}

/** Of all its payments, or of those that its own workflow sees through. */
export async function tallyOf(db: Queryable, id: string, of: 'all' | 'carried'): Promise<BatchTally> {
  const rows = await db.rows<{ status: string; count: number }>(sql`
    select status, count(*)::int from payments where batch_id = ${id} and (is_carried or ${of === 'all'}) group by status`);
  return Object.fromEntries(rows.map(({ status, count }) => [status, count]));
}

export async function presentBatch(services: Services, batch: BatchRow): Promise<PaymentBatch> {
  const rows = await services.db.rows<PaymentRow>(
    sql`${SELECT_PAYMENTS} where p.batch_id = ${batch.id} order by p.id`,
  );
  const open = (['pending', 'awaiting_approval'] as const).find((status) =>
    rows.some((row) => row.status === status),
  );
  return {
    id: batch.id,
    created_at: batch.created_at.toISOString(),
    agent_id: batch.agent_id,
    status: open ?? 'completed',
    workflow_id: workflowIds.batch(batch.id),
    payments: rows.map((row) => presentPayment(services, row)),
  };
}
