import {
  DELIVERY_SIGNALS,
  type DegradedInput,
  degradedWorkflowId,
} from '../../../contracts/workflows/delivery.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { emit } from '../../log/emit.js';
import type { EventServices } from '../../services.js';
import { hostOf, type WebhookRow } from '../store.js';
import { restartPace } from './turns.js';
import { wakeAfterCommit } from './wake.js';

/** Makes every lane of a locked webhook look again now, at the start of its schedule. */
export async function restartLanes(
  services: EventServices,
  tx: Transaction,
  webhookId: string,
): Promise<void> {
  await tx.run(sql`update webhooks set version = version + 1 where id = ${webhookId}`);
  await restartPace(tx, webhookId);
  await tx.run(sql`
    update lanes set version = version + 1, due_at = now(), failures = 0, forced = false
    where webhook_id = ${webhookId} and due_at is not null`);
  wakeAfterCommit(services, tx, webhookId);
}

/** Resumes, disables or deletes a locked webhook. */
export async function setStatus(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  status: Exclude<WebhookRow['status'], 'degraded'>,
): Promise<void> {
  await tx.run(sql`
    update webhooks set status = ${status}, degraded_reason = null, gone = false where id = ${webhook.id}`);
  await restartLanes(services, tx, webhook.id);
  await tx.run(sql`
    update deliveries set status = 'pending' where webhook_id = ${webhook.id} and status = 'failed' and turn is not null`);
  if (webhook.status !== 'degraded') return;
  const watcher = degradedWorkflowId({ webhookId: webhook.id, outage: webhook.times_degraded });
  tx.afterCommit(() => {
    services.workflows
      .signal(watcher, DELIVERY_SIGNALS.wake)
      .catch((err) =>
        services.log.warn({ err, workflow_id: watcher }, 'a workflow is left to end at its next probe'),
      );
  });
}

export function outageWorkflowOf(input: DegradedInput): WorkflowStart {
  return { type: 'degradedWebhook', id: degradedWorkflowId(input), input, labels: { Outcome: 'degraded' } };
}

/** Pauses a locked, active webhook, tells the organisation's other webhooks, and starts the probes. */
export async function degrade(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  reason: string,
): Promise<void> {
  const input: DegradedInput = { webhookId: webhook.id, outage: webhook.times_degraded + 1 };
  const workflowId = degradedWorkflowId(input);
  const host = hostOf(services.vault, webhook);
  await tx.run(sql`
    update webhooks set status = 'degraded', degraded_reason = ${reason}, times_degraded = ${input.outage}
    where id = ${webhook.id}`);
  services.workflows.start(tx, {
    ...outageWorkflowOf(input),
    summary: `The webhook at ${host} is degraded`,
  });
  emit(
    services,
    tx,
    { orgId: webhook.org_id, wallet: null, subjectId: workflowId, exceptWebhookId: webhook.id },
    { type: 'webhook.degraded', data: { webhook_id: webhook.id, host, reason } },
  );
}
