import { condition, continueAsNew, defineSignal, setHandler, workflowInfo } from '@temporalio/workflow';
import type { WebhookActivities } from '../activities/webhooks.js';
import { DELIVERY_SIGNALS, type DegradedInput } from '../src/contracts/workflows/delivery.js';
import { deliver } from './deliver.js';
import { label, steps } from './step.js';

const PROBE_EVERY = '1 hour';

const step = steps<WebhookActivities>();

/** One outage of a webhook: tells the other webhooks, then probes hourly until the outage is over. */
export async function degradedWebhook({ webhookId, outage, isAnnounced }: DegradedInput): Promise<void> {
  let isWoken = true;
  setHandler(defineSignal(DELIVERY_SIGNALS.wake), () => {
    isWoken = true;
  });
  if (!isAnnounced) await deliver(workflowInfo().workflowId, { WebhookId: webhookId });

  for (;;) {
    const isDue = !(await condition(() => isWoken, PROBE_EVERY, { summary: 'Wait for the next probe' }));
    isWoken = false;
    const summary = isDue
      ? 'Probe, if the webhook resumes by itself'
      : 'See whether the webhook is still degraded';
    if (!(await step(summary, 'probeWebhook', { webhookId, outage, isDue }))) break;
    if (workflowInfo().continueAsNewSuggested) {
      await continueAsNew<typeof degradedWebhook>({ webhookId, outage, isAnnounced: true });
    }
  }
  label({ Outcome: 'ended' });
}
