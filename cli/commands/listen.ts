import { forwardEvents } from '../../src/clients/listen/forward.js';
import { type ListenFlags, planOf } from '../../src/clients/listen/plan.js';
import { PurserError } from '../../src/clients/sdk/errors.js';
import type { StreamOptions } from '../../src/clients/sdk/event-stream.js';
import { SetupError } from '../../src/platform/errors.js';
import { connectClient } from '../client-settings.js';
import { interruption } from '../lifecycle.js';

/** Says once that the stream is open, lost or back, however many attempts that takes. */
function connectionNotices(ready: string): StreamOptions {
  let isLost = false;
  let hasOpened = false;
  return {
    onOpen() {
      console.log(hasOpened ? 'Connected again. Events from the gap follow.' : ready);
      isLost = false;
      hasOpened = true;
    },
    onDrop(error) {
      if (!isLost) console.error(`Reconnecting. ${error.message}`);
      isLost = true;
    },
  };
}

async function run(flags: ListenFlags): Promise<void> {
  const { purser, apiKey, key } = await connectClient();
  const asksOrg = key.role === 'admin' && flags.format === undefined;
  const plan = planOf(flags, apiKey, asksOrg ? (await purser.org.get()).default_webhook_format : 'standard');
  const ready = [
    `Forwarding events in the ${plan.format.name} format to ${plan.target.origin}${plan.target.pathname}`,
    `Signing secret: ${plan.secret}`,
    'Ready. Ctrl-C stops.',
  ].join('\n');

  const stopping = new AbortController();
  const { signal } = stopping;
  interruption().then(() => stopping.abort());
  const events = purser.events.stream({ agent_id: flags.agent }, { signal, ...connectionNotices(ready) });
  await forwardEvents(events, { plan, signal, print: console.log });
}

export async function listen(flags: ListenFlags): Promise<void> {
  try {
    await run(flags);
  } catch (error) {
    throw error instanceof PurserError ? new SetupError(error.message) : error;
  }
}
