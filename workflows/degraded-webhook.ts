import { condition, continueAsNew, workflowInfo } from '@temporalio/workflow';
import type { WebhookActivities } from '../activities/webhooks.js';
import {
  DELIVERY_SIGNALS,
  type DegradedInput,
  type OutageFacts,
  type ProbeInput,
} from '../src/contracts/workflows/delivery.js';
import { deliver } from './deliver.js';
import {
  code,
  dashboardLink,
  isHeededNow,
  LOOK_AGAIN,
  onInternalSignal,
  onSignal,
  senderName,
  show,
} from './operator.js';
import { label, steps } from './step.js';

const PROBE_EVERY_MS = 3_600_000;

const step = steps<WebhookActivities>();

function detailsOf({ host, reason, isProbed, waiting, link }: OutageFacts): string {
  const probe = isProbed
    ? `The next probe is at ${new Date(Date.now() + PROBE_EVERY_MS).toISOString()}.`
    : 'It is not probed, so it stays paused until it is resumed.';
  return [
    `The webhook at ${code(host)} is paused. ${reason} ${probe}`,
    `Deliveries that wait: ${waiting}, as of ${new Date().toISOString()}.`,
    dashboardLink(link),
  ].join('\n\n');
}

function summaryOf({ action, isDue }: Partial<ProbeInput>): string {
  if (action) return `An operator asked to ${action}`;
  return isDue ? 'Probe, if the webhook resumes by itself' : 'See whether the webhook is still degraded';
}

/** One outage of a webhook: tells the other webhooks, then probes hourly until the outage is over. */
export async function degradedWebhook({ webhookId, outage, isAnnounced }: DegradedInput): Promise<void> {
  let isWoken = true;
  let asked: Pick<ProbeInput, 'action' | 'by'> = {};
  const heed =
    (action: 'resume' | 'retry') =>
    (argument: unknown): void => {
      if (isHeededNow() && asked.action !== 'resume') asked = { action, by: senderName(argument) };
    };
  onInternalSignal(DELIVERY_SIGNALS.wake, LOOK_AGAIN, () => {
    isWoken = true;
  });
  onSignal(
    DELIVERY_SIGNALS.resume,
    'Resumes the webhook, and sends all that waits. May take {"by"}.',
    heed('resume'),
  );
  onSignal(
    DELIVERY_SIGNALS.retry,
    'Tries its oldest delivery now, and resumes if that succeeds. May take {"by"}.',
    heed('retry'),
  );
  if (!isAnnounced) await deliver(workflowInfo().workflowId, { WebhookId: webhookId });

  for (;;) {
    const hasNews = (): boolean => isWoken || asked.action !== undefined;
    const isDue = !(await condition(hasNews, PROBE_EVERY_MS, { summary: 'Wait for the next probe' }));
    const probe = { webhookId, outage, isDue, ...asked };
    [isWoken, asked] = [false, {}];
    const facts = await step(summaryOf(probe), 'probeWebhook', probe);
    if (!facts) break;
    if (facts !== true) show('state', detailsOf(facts));
    if (workflowInfo().continueAsNewSuggested && !asked.action) {
      await continueAsNew<typeof degradedWebhook>({ webhookId, outage, isAnnounced: true });
    }
  }
  show('state', 'The outage is over.');
  label({ Outcome: 'ended' });
}
