import { condition, continueAsNew, defineQuery, setHandler, workflowInfo } from '@temporalio/workflow';
import type { WebhookActivities } from '../activities/webhooks.js';
import {
  backlogWorkflowId,
  DELIVERY_SIGNALS,
  type DeliveryFacts,
  type DeliveryInput,
  type DeliveryState,
  type Setback,
} from '../src/contracts/workflows/delivery.js';
import {
  code,
  dashboardLink,
  LOOK_AGAIN,
  note,
  onInternalSignal,
  onSignal,
  senderName,
  show,
  workflowLink,
} from './operator.js';
import { label, sendingSteps, steps } from './step.js';

const FIRST_BUSY_WAIT_MS = 1000;
const MAX_BUSY_WAIT_MS = 16_000;

const step = steps<WebhookActivities>();
const send = sendingSteps<WebhookActivities>();

function detailsOf(state: string, facts: DeliveryFacts | undefined): string {
  if (!facts) return state;
  return [
    `\`${facts.eventType}\` for ${code(facts.host)}. ${state}`,
    facts.reply && `The last reply began: ${code(facts.reply)}`,
    `Waiting behind it: ${facts.behind}, as of ${new Date().toISOString()}. Send \`wake\` to count again.`,
    dashboardLink(facts.link),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/**
 * Looks after one lane from one delivery on: attempts it, waits between attempts and through a pause, then
 * sends on behind it, or leaves that to the backlog. If a later delivery fails, that one's workflow takes the lane.
 */
export async function delivery({ setback: firstSetback, ...target }: DeliveryInput): Promise<string> {
  let status: DeliveryState = { state: 'sending', error: null, nextAttemptAt: null };
  let action: 'retry' | 'skip' | undefined;
  let by: string | undefined;
  let isWoken = false;
  const hasNews = (): boolean => isWoken || action !== undefined;

  setHandler(defineQuery<DeliveryState>('status'), () => status, {
    description:
      'Whether the delivery is being sent, waits or is paused, with its last error and next attempt.',
  });
  onInternalSignal(DELIVERY_SIGNALS.wake, LOOK_AGAIN, () => {
    isWoken = true;
  });
  onSignal(
    DELIVERY_SIGNALS.retry,
    'Tries the delivery now, without using up its schedule. May take {"by"}.',
    (argument) => {
      action ??= 'retry';
      by = senderName(argument);
    },
  );
  onSignal(
    DELIVERY_SIGNALS.skip,
    'Gives the delivery up, so that those behind it go on. May take {"by"}.',
    (argument) => {
      action = 'skip';
      by = senderName(argument);
    },
  );

  /** Returns whether the timer ran out, as against a signal cutting the wait short. */
  async function waitOut(setback: Setback): Promise<boolean> {
    const error = setback.error ?? status.error;
    const cause = error ? ` (${error})` : '';
    if (setback.state === 'paused') {
      status = { state: 'paused', error, nextAttemptAt: null };
      label({ Outcome: 'paused' });
      show('state', detailsOf(`Paused${cause} until the webhook is resumed.`, setback.facts));
      await condition(hasNews);
      return false;
    }
    if (setback.state === 'queued') {
      const summary = "Wait for a turn at the receiver's pace";
      status = { state: 'waiting', error, nextAttemptAt: null };
      show(
        'state',
        detailsOf(
          `It is due${cause}, and waits for its turn in ${workflowLink(backlogWorkflowId(target.webhookId))}.`,
          setback.facts,
        ),
      );
      await condition(hasNews, Math.max(setback.waitMs, nextBusyWaitMs()), { summary });
      return false;
    }
    busyWaitMs = FIRST_BUSY_WAIT_MS;
    const nextAttemptAt = new Date(Date.now() + setback.waitMs).toISOString();
    const summary = `Attempt ${setback.failures} failed${cause}; the next is at ${nextAttemptAt}`;
    status = { state: 'waiting', error, nextAttemptAt };
    label({ Outcome: 'retrying' });
    show('state', detailsOf(`${summary}.`, setback.facts));
    return !(await condition(hasNews, setback.waitMs, { summary }));
  }

  let busyWaitMs = FIRST_BUSY_WAIT_MS;
  function nextBusyWaitMs(): number {
    const waitMs = busyWaitMs;
    busyWaitMs = Math.min(waitMs * 2, MAX_BUSY_WAIT_MS);
    return waitMs;
  }

  let isDue = firstSetback ? await waitOut(firstSetback) : false;
  for (;;) {
    status = { ...status, state: 'sending', nextAttemptAt: null };
    show('state', 'Sending.');
    while (action) {
      const asked = action;
      action = undefined;
      const obstacle = await step(`An operator asked to ${asked}`, 'actOnDelivery', {
        deliveryId: target.deliveryId,
        action: asked,
        by,
      });
      if (obstacle) note(`the signal \`${asked}\` was heard. Nothing happened, since ${obstacle}.`);
    }
    // Postgres holds all that a wake or a wait means, so a new run loses nothing by asking again.
    if (workflowInfo().continueAsNewSuggested) await continueAsNew<typeof delivery>(target);
    isWoken = false;
    const result = await send('Send what is due on the lane', 'sendLane', { ...target, isDue });

    if (result.state === 'done') {
      const outcome = result.outcome ?? 'done';
      status = { ...status, state: 'done' };
      label({ Outcome: outcome });
      show('state', `The delivery is ${outcome}.`);
      return outcome;
    }
    if (result.state === 'busy') {
      await condition(hasNews, nextBusyWaitMs(), { summary: 'Wait for the lane to be free' });
    } else {
      isDue = result.state !== 'more' && (await waitOut(result));
    }
  }
}
