import type { Delivery, EventType, Purser } from '../../clients/typescript/src/index.js';
import { pause } from '../../clients/typescript/src/retry.js';
import { withClient } from '../client-settings.js';
import { printable } from '../terminal.js';

/** Longer than the longest timeout of a webhook. */
const WAIT_MS = 65_000;
const POLL_MS = 200;

async function outcomesOf(purser: Purser, eventId: string): Promise<Delivery[]> {
  for (const endsAt = Date.now() + WAIT_MS; ; await pause(POLL_MS)) {
    const { deliveries } = await purser.events.deliveries(eventId);
    if (Date.now() > endsAt || deliveries.every(({ status }) => status !== 'pending')) return deliveries;
  }
}

export function trigger(type: EventType, { agent }: { agent?: string }): Promise<void> {
  return withClient(async ({ purser }) => {
    const { event } = await purser.events.trigger({ type, agent_id: agent });
    console.log(`Sent a test ${type} (${event.id}). A running \`purser listen\` gets it too.`);
    const deliveries = await outcomesOf(purser, event.id);
    if (deliveries.length === 0) console.log('No webhook subscribes to it.');
    for (const { webhook_id, status, attempts } of deliveries) {
      const error = attempts.at(-1)?.error;
      console.log(`${webhook_id}  ${status}${error ? `: ${printable(error)}` : ''}`);
      if (status !== 'delivered') process.exitCode = 1;
    }
  });
}
