import {
  condition,
  continueAsNew,
  defineQuery,
  defineSignal,
  proxyActivities,
  setCurrentDetails,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { WebhookActivities } from '../activities/webhooks.js';
import {
  DELIVERY_SIGNALS,
  type DeliveryInput,
  type DeliveryState,
  type Setback,
} from '../src/contracts/workflows/delivery.js';
import { SLOW_TASK_QUEUE } from '../src/contracts/workflows/temporal.js';
import { label, steps } from './step.js';

const FIRST_BUSY_WAIT_MS = 1000;
const MAX_BUSY_WAIT_MS = 16_000;
const HINT = 'Signal `retry` to try now, or `skip` to give this delivery up.';

const step = steps<WebhookActivities>();
const { sendLane } = proxyActivities<Pick<WebhookActivities, 'sendLane'>>({
  taskQueue: SLOW_TASK_QUEUE,
  startToCloseTimeout: '5 minutes',
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '500 milliseconds', maximumInterval: '10 seconds' },
  summary: 'Send what is due on the lane',
});

/**
 * Looks after one lane from one delivery on: attempts it, waits between attempts and through a pause, then
 * drains what queued behind it. If a later delivery fails, that one's workflow takes the lane.
 */
export async function delivery({ setback: firstSetback, ...target }: DeliveryInput): Promise<string> {
  let status: DeliveryState = { state: 'sending', error: null, nextAttemptAt: null };
  let action: 'retry' | 'skip' | undefined;
  let isWoken = false;
  const hasNews = (): boolean => isWoken || action !== undefined;

  setHandler(defineQuery<DeliveryState>('status'), () => status);
  setHandler(defineSignal(DELIVERY_SIGNALS.wake), () => {
    isWoken = true;
  });
  setHandler(defineSignal(DELIVERY_SIGNALS.retry), () => {
    action ??= 'retry';
  });
  setHandler(defineSignal(DELIVERY_SIGNALS.skip), () => {
    action = 'skip';
  });

  /** Answers whether the timer ran out, as against a signal cutting the wait short. */
  async function waitOut(setback: Setback): Promise<boolean> {
    const error = setback.error ?? status.error;
    const cause = error ? ` (${error})` : '';
    if (setback.state === 'paused') {
      status = { state: 'paused', error, nextAttemptAt: null };
      label({ Outcome: 'paused' });
      setCurrentDetails(`Paused${cause} until the webhook is resumed. ${HINT}`);
      await condition(hasNews);
      return false;
    }
    const nextAttemptAt = new Date(Date.now() + setback.waitMs).toISOString();
    const summary = `Attempt ${setback.failures} failed${cause}; the next is at ${nextAttemptAt}`;
    status = { state: 'waiting', error, nextAttemptAt };
    label({ Outcome: 'retrying' });
    setCurrentDetails(`${summary}. ${HINT}`);
    return !(await condition(hasNews, setback.waitMs, { summary }));
  }

  let isDue = firstSetback ? await waitOut(firstSetback) : false;
  let busyWaitMs = FIRST_BUSY_WAIT_MS;
  for (;;) {
    status = { ...status, state: 'sending', nextAttemptAt: null };
    setCurrentDetails('Sending.');
    while (action) {
      const asked = action;
      action = undefined;
      await step(`An operator asked to ${asked}`, 'actOnDelivery', {
        deliveryId: target.deliveryId,
        action: asked,
      });
    }
    // Postgres holds all that a wake or a wait means, so a new run loses nothing by asking again.
    if (workflowInfo().continueAsNewSuggested) await continueAsNew<typeof delivery>(target);
    isWoken = false;
    const result = await sendLane({ ...target, isDue });

    if (result.state === 'done') {
      const outcome = result.outcome ?? 'done';
      status = { ...status, state: 'done' };
      label({ Outcome: outcome });
      setCurrentDetails('');
      return outcome;
    }
    if (result.state === 'busy') {
      await condition(hasNews, busyWaitMs, { summary: 'Wait for the lane to be free' });
      busyWaitMs = Math.min(busyWaitMs * 2, MAX_BUSY_WAIT_MS);
    } else {
      busyWaitMs = FIRST_BUSY_WAIT_MS;
      isDue = result.state !== 'more' && (await waitOut(result));
    }
  }
}
