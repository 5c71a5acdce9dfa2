import { backoffMs, pause } from '../../../clients/typescript/src/retry.js';
import type { PurserEvent } from '../../contracts/schemas/event.js';
import { eventNameIn, renderBody, signedHeaders } from '../../events/webhooks/formats/index.js';
import { matches } from '../../events/webhooks/formats/subscription.js';
import type { Plan } from './plan.js';
import { post, type Reply } from './post.js';

/** What a busy receiver answers, or the proxy in front of one that is down. */
const UNAVAILABLE_STATUSES = [429, 502, 503, 504];

export interface Forwarding {
  plan: Plan;
  signal: AbortSignal;
  print(line: string): void;
}

function isUnavailable(reply: Reply): boolean {
  return 'failure' in reply || UNAVAILABLE_STATUSES.includes(reply.status);
}

function lineFor({ format }: Plan, event: PurserEvent, outcome: string): string {
  const time = new Date().toTimeString().slice(0, 8);
  const name = eventNameIn(format, event.type).padEnd(22);
  return [time, name, event.id, event.agent_id ?? '-', outcome].join('  ');
}

function summaryOf({ data, test }: PurserEvent): string {
  return [test && 'test', 'amount' in data && `${data.amount} USDC`, 'id' in data && data.id]
    .filter(Boolean)
    .join('  ');
}

/** Waits for a receiver that is unavailable. One that answers has had the event, so a bug in it holds up no other. */
async function forwardOne({ plan, signal, print }: Forwarding, event: PurserEvent): Promise<void> {
  const { format, target, secret } = plan;
  const body = renderBody(format, event);
  if (!target) return print(plan.printsBodies ? body.toString() : lineFor(plan, event, summaryOf(event)));
  for (let attempt = 1; !signal.aborted; attempt++) {
    const headers = signedHeaders(format, event, body, { secrets: [secret] });
    const startedAt = performance.now();
    const reply = await post({ target, headers, body, timeoutSeconds: format.timeoutSeconds, signal });
    if (signal.aborted) return;
    if ('status' in reply && !isUnavailable(reply)) {
      const verdict = format.isSuccess(reply.status) ? '' : ' (a failure: a real delivery would be retried)';
      print(
        lineFor(plan, event, `${reply.status} in ${Math.round(performance.now() - startedAt)} ms${verdict}`),
      );
      return;
    }
    if (attempt === 1) {
      const cause = 'failure' in reply ? reply.failure : reply.status;
      print(lineFor(plan, event, `${cause}: waiting for ${target.host}; later events queue behind this one`));
    }
    await pause(backoffMs(attempt), signal).catch(() => {});
  }
}

/** One event at a time. What waits stays in Purser's log, not in this process. */
export async function forwardEvents(
  events: AsyncIterable<PurserEvent>,
  forwarding: Forwarding,
): Promise<void> {
  const { types } = forwarding.plan;
  for await (const event of events) {
    if (types.some((wanted) => matches(wanted, event.type))) await forwardOne(forwarding, event);
  }
}
