import type { WebhookActivities } from '../activities/webhooks.js';
import type { DeliveryReport, FirstSent } from '../src/contracts/workflows/delivery.js';
import type { Labels } from '../src/contracts/workflows/temporal.js';
import { show, workflowLink } from './operator.js';
import { label, steps } from './step.js';

const step = steps<WebhookActivities>();

const WORDS: Record<DeliveryReport['state'], string> = {
  sent: 'sent',
  sending: 'being sent',
  failed: '**failed**, and is tried again',
  queued: '**queued**',
  paused: '**waits** until the webhook is resumed',
  skipped: 'skipped',
};

function lineOf({ eventType, webhookId, state, behind, workflowId }: DeliveryReport): string {
  const blocker = behind ? ` behind \`${behind}\`` : '';
  return `- \`${eventType}\` to \`${webhookId}\`: ${WORDS[state]}${blocker}${workflowId ? `. See ${workflowLink(workflowId)}` : ''}`;
}

/** Labels the workflow, and says in its details what became of each delivery. */
export function showSent({ deliveries, ...found }: FirstSent, labels: Labels): void {
  const all = { ...found, ...labels };
  if (Object.keys(all).length > 0) label(all);
  if (!deliveries || !found.EventId) return;
  const list = `Deliveries, as of ${new Date().toISOString()}:\n\n${deliveries.map(lineOf).join('\n')}`;
  show(
    'deliveries',
    deliveries.length > 0 ? list : 'No webhook subscribes to the events that this workflow made.',
  );
}

/**
 * Sends the webhooks of the events emitted for `subjectId` so far, and sets `labels` on the workflow. It waits
 * for no slow or failing receiver: a delivery that fails gets a workflow of its own.
 */
export async function deliver(subjectId: string, labels: Labels = {}): Promise<void> {
  showSent(await step('Deliver webhooks', 'sendWebhooks', { subjectId }), labels);
}
