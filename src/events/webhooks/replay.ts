import type { Replay } from '../../contracts/schemas/webhook.js';
import { webhookPrefix } from '../../contracts/workflows/delivery.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import { andBetween } from '../log/log.js';
import { isSubscribed, markLanes } from '../log/queue.js';
import type { EventServices } from '../services.js';
import { restartPace } from './lanes/turns.js';
import { wakeAfterCommit } from './lanes/wake.js';
import type { WebhookRow } from './store.js';

const MAX_REPLAYED = 100_000;

/**
 * Queues anew, in order, the events of a span that a locked webhook asks for, also those from before it was
 * registered. One that still waits for this webhook keeps its place, and its own outages are not told to it.
 */
export async function replayEvents(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  { since, until }: { since: Date; until?: Date | null },
): Promise<Replay> {
  // The lanes are marked last: payments wait for that lock, and must not wait for the inserts.
  const { queued } = await tx.one<{ queued: number }>(sql`
    with event as (
      select id, agent_id, position from events e
      where org_id = ${webhook.org_id} and not test ${andBetween(sql`id`, since, until)}
        and exists (select from webhooks w where w.id = ${webhook.id} and ${isSubscribed})
        and not starts_with(subject_id, ${webhookPrefix(webhook.id)})
        and not exists (
          select from deliveries where event_id = e.id and webhook_id = ${webhook.id} and turn is not null offset 0
        )
      limit ${MAX_REPLAYED + 1} for key share
    ), queued as (
      insert into deliveries (id, webhook_id, lane, event_id)
      select new_id('dlv', clock_timestamp()), ${webhook.id}, coalesce('agent:' || agent_id, 'org'), id
      from event where (select count(*) from event) <= ${MAX_REPLAYED} order by position
      returning webhook_id, lane
    ), marked as (${markLanes})
    select count(*)::int as queued from event`);
  if (queued > MAX_REPLAYED) {
    throw invalid(
      'since',
      `covers more than ${MAX_REPLAYED} events; replay them in shorter spans with "until"`,
    );
  }
  if (!webhook.pace) await restartPace(tx, webhook.id);
  wakeAfterCommit(services, tx, webhook.id);
  return { webhook_id: webhook.id, queued };
}
