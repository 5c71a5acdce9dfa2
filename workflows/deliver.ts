import type { WebhookActivities } from '../activities/webhooks.js';
import type { Labels } from '../src/contracts/workflows/temporal.js';
import { label, steps } from './step.js';

const step = steps<WebhookActivities>();

/**
 * Sends the webhooks of the events emitted for `subjectId` so far, and sets `labels` on the workflow. It waits
 * for no slow or failing receiver: a delivery that fails gets a workflow of its own.
 */
export async function deliver(subjectId: string, labels: Labels = {}): Promise<void> {
  const all = { ...(await step('Deliver webhooks', 'sendWebhooks', { subjectId })), ...labels };
  if (Object.keys(all).length > 0) label(all);
}
