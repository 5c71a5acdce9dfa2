import { Context } from '@temporalio/activity';
import type { DegradedInput, LaneResult } from '../src/contracts/delivery.js';
import type { Labels } from '../src/contracts/temporal.js';
import type { Services } from '../src/services.js';
import { readOutcome } from '../src/webhooks/deliveries.js';
import { createSenders, type LaneTask } from '../src/webhooks/lanes/senders.js';
import { actOnSignal, probeWebhook } from '../src/webhooks/requeue.js';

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
