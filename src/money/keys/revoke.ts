import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { sql } from '../../platform/db/database.js';
import { transition } from '../escrows/store.js';
import { stopPayment } from '../payments/stop.js';
import type { Services } from '../services.js';
import { followVerdict } from '../spending/follow-verdict.js';
import { KEY_REVOKED } from '../spending/obstacles.js';
import { NOT_ADMITTED, stopSpend } from '../spending/stop.js';

/** Fails what a revoked key asked for and is still waiting. Admission would too; this frees the reservations now. */
export async function stopWorkOf(
  services: Services,
  { id: keyId, org_id }: { id: string; org_id: string },
): Promise<void> {
  const isWaiting = sql`
    org_id = ${org_id} and status in ('pending', 'awaiting_approval')
    and exists (select from spends where spends.id = asked.id and key_id = ${keyId} and state = any(${NOT_ADMITTED}))`;
  for (const { id } of await services.db.rows<{ id: string }>(
    sql`select id from payments asked where ${isWaiting} order by id desc`,
  )) {
    await stopPayment(services, id, KEY_REVOKED, NOT_ADMITTED);
  }
  for (const { id } of await services.db.rows<{ id: string }>(
    sql`select id from escrows asked where ${isWaiting}`,
  )) {
    const stop = { id, workflowId: workflowIds.escrow(id), failure: KEY_REVOKED, states: NOT_ADMITTED };
    await stopSpend(services, stop, followVerdict(services, transition));
  }
}
