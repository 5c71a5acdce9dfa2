import type { StreamOptions } from '../../clients/typescript/src/event-stream.js';
import { forwardEvents } from '../../src/clients/listen/forward.js';
import { type ListenFlags, planOf } from '../../src/clients/listen/plan.js';
import { type Connected, withClient } from '../client-settings.js';
import { interruption } from '../lifecycle.js';

/** Says once that the stream is open, lost or back, however many attempts that takes. */
function connectionNotices(ready: string, say: (line: string) => void): StreamOptions {
  let isLost = false;
  let hasOpened = false;
  return {
    onOpen() {
      say(hasOpened ? 'Connected again. Events from the gap follow.' : ready);
      isLost = false;
      hasOpened = true;
    },
    onDrop(error) {
      if (!isLost) console.error(`Reconnecting. ${error.message}`);
      isLost = true;
    },
  };
}

async function run(flags: ListenFlags, { purser, apiKey, key }: Connected): Promise<void> {
  const asksOrg = key.role === 'admin' && flags.format === undefined;
  const plan = planOf(flags, apiKey, asksOrg ? (await purser.org.get()).default_webhook_format : 'standard');
  const { target, format, secret } = plan;
  const forwarding = target
    ? [
        `Forwarding events in the ${format.name} format to ${target.origin}${target.pathname}`,
        `Signing secret: ${secret}`,
      ]
    : [];
  const ready = [...forwarding, 'Ready. Ctrl-C stops.'].join('\n');

  const stopping = new AbortController();
  const { signal } = stopping;
  interruption().then(() => stopping.abort());
  const events = purser.events.stream(
    { agent_id: flags.agent, include_tests: 'true' },
    { signal, ...connectionNotices(ready, flags.json ? console.error : console.log) },
  );
  await forwardEvents(events, { plan, signal, print: console.log });
}

export function listen(flags: ListenFlags): Promise<void> {
  return withClient((connected) => run(flags, connected));
}
