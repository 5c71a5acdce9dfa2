import { Context } from '@temporalio/activity';
import type { DegradedInput, LaneResult } from '../src/contracts/workflows/delivery.js';
import type { Labels } from '../src/contracts/workflows/temporal.js';
import { readOutcome } from '../src/events/webhooks/deliveries.js';
import { createSenders, type LaneTask } from '../src/events/webhooks/lanes/senders.js';
import { actOnSignal, probeWebhook } from '../src/events/webhooks/requeue.js';
import type { Services } from '../src/money/services.js';

export interface WebhookActivities {
  sendWebhooks(input: { subjectId: string }): Promise<Labels>;
  /** `outcome` is the status of the workflow's own delivery, once the lane is done. */
  sendLane(input: LaneTask): Promise<LaneResult & { outcome?: string }>;
  actOnDelivery(input: { deliveryId: string; action: 'retry' | 'skip' }): Promise<void>;
  probeWebhook(input: DegradedInput & { isDue: boolean }): Promise<boolean>;
}

function callingWorkflow(): string {
  return Context.current().info.workflowExecution?.workflowId ?? '';
}

export function webhookActivities(services: Services): WebhookActivities {
  const senders = createSenders(services);
  return {
    sendWebhooks: ({ subjectId }) => senders.sendFirst(subjectId, callingWorkflow()),
    async sendLane(task) {
      const result = await senders.sendDue(task, callingWorkflow(), Context.current().cancellationSignal);
      if (result.state !== 'done') return result;
      return { ...result, outcome: await readOutcome(services.db, task.deliveryId) };
    },
    actOnDelivery: ({ deliveryId, action }) => actOnSignal(services, deliveryId, action),
    probeWebhook: (input) => probeWebhook(services, input, input.isDue),
  };
}
