import { condition, continueAsNew, workflowInfo } from '@temporalio/workflow';
import type { WebhookActivities } from '../activities/webhooks.js';
import { DELIVERY_SIGNALS } from '../src/contracts/workflows/delivery.js';
import { deliver } from './deliver.js';
import { LOOK_AGAIN, onInternalSignal, show } from './operator.js';
import { sendingSteps } from './step.js';

export { degradedWebhook } from './degraded-webhook.js';
export { delivery } from './delivery.js';

const send = sendingSteps<WebhookActivities>();

/** Sends all that waits for one webhook and has not failed, lane by lane in turns, at the receiver's pace. */
export async function webhookBacklog(input: { webhookId: string }): Promise<void> {
  let isWoken = false;
  onInternalSignal(DELIVERY_SIGNALS.wake, LOOK_AGAIN, () => {
    isWoken = true;
  });
  for (;;) {
    isWoken = false;
    show('state', 'Sending what waits, as fast as the receiver takes it.');
    const result = await send('Send the lanes that are due, in turns', 'sendBacklog', input);
    if (result.state === 'done' && !isWoken) return show('state', 'Nothing waits for its turn.');
    if (result.state === 'held') {
      const summary = `The receiver asked to be sent nothing until ${new Date(Date.now() + result.waitMs).toISOString()}`;
      show('state', `${summary}. Resuming the webhook in the dashboard or the API ends the wait.`);
      await condition(() => isWoken, result.waitMs, { summary });
    }
    if (workflowInfo().continueAsNewSuggested) await continueAsNew<typeof webhookBacklog>(input);
  }
}

/** Tells the other webhooks that one is failing, or has recovered. */
export async function webhookNotice(): Promise<void> {
  await deliver(workflowInfo().workflowId);
}
