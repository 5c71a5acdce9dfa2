import { Context } from '@temporalio/activity';
import type {
  BacklogResult,
  FirstSent,
  LaneResult,
  OutageFacts,
  ProbeInput,
} from '../src/contracts/workflows/delivery.js';
import { readOutcome } from '../src/events/webhooks/deliveries.js';
import { factsOf } from '../src/events/webhooks/lanes/explain.js';
import { createSenders, type LaneTask } from '../src/events/webhooks/lanes/senders.js';
import { actOnSignal, probeWebhook } from '../src/events/webhooks/requeue.js';
import type { Services } from '../src/money/services.js';
import { callingWorkflow } from './turn.js';

export interface WebhookActivities {
  sendWebhooks(input: { subjectId: string }): Promise<FirstSent>;
  sendBacklog(input: { webhookId: string }): Promise<BacklogResult>;
  /** `outcome` is the status of the workflow's own delivery, once the lane is done. */
  sendLane(input: LaneTask): Promise<LaneResult & { outcome?: string }>;
  /** Returns why nothing was done, if nothing was. */
  actOnDelivery(input: {
    deliveryId: string;
    action: 'retry' | 'skip';
    by?: string;
  }): Promise<string | undefined>;
  /** Released histories have `true` in place of the facts. */
  probeWebhook(input: ProbeInput): Promise<OutageFacts | boolean>;
}

export function webhookActivities(services: Services): WebhookActivities {
  const senders = createSenders(services);
  return {
    sendWebhooks: ({ subjectId }) => senders.sendFirst(subjectId, callingWorkflow()),
    sendBacklog: ({ webhookId }) =>
      senders.sendWaiting(webhookId, callingWorkflow(), Context.current().cancellationSignal),
    async sendLane(task) {
      const result = await senders.sendDue(task, callingWorkflow(), Context.current().cancellationSignal);
      if (result.state === 'more' || result.state === 'busy') return result;
      if (result.state !== 'done')
        return { ...result, facts: await factsOf(services, services.db, task.deliveryId) };
      return { ...result, outcome: await readOutcome(services.db, task.deliveryId) };
    },
    actOnDelivery: (input) => actOnSignal(services, input),
    probeWebhook: (input) => probeWebhook(services, input),
  };
}
