import type { EventData, EventType } from '../../contracts/schemas/event-data.js';
import { join, type Sql, sql, type Transaction } from '../../platform/db/database.js';
import type { EventServices } from '../services.js';
import { eventsKey, writerLock } from './horizon.js';
import { isSubscribed, markLanes } from './queue.js';

export interface EventSource {
  orgId: string;
  /** Null for an event of the organisation as a whole. */
  wallet: { id: string; agent_id: string } | null;
  /** What the emitting workflow is about. It passes the same id to `deliver`. */
  subjectId: string;
  /** A webhook that is not told, since the events are about it. */
  exceptWebhookId?: string;
}

export type NewEvent = { [Type in EventType]: { type: Type; data: EventData<Type> } }[EventType];

/** An event among those of other subjects names its own. */
export type SubjectEvent = NewEvent & { subjectId?: string };

/** Each length of a list of values is a statement of its own to prepare. */
const MAX_LISTED = 6;

function givenRows(events: Array<{ type: string; data: string; subject: string }>): Sql {
  if (events.length > MAX_LISTED) {
    const column = (name: 'type' | 'data' | 'subject'): Sql =>
      sql`${events.map((event) => event[name])}::text[]`;
    return sql`unnest(${column('type')}, ${column('data')}, ${column('subject')}) with ordinality`;
  }
  // Postgres would plan the statement anew each time if these came as arrays, whose length it cannot foresee.
  const rows = events.map(
    ({ type, data, subject }, index) =>
      sql`(${type}::text, ${data}::text, ${subject}::text, ${index + 1}::int)`,
  );
  return sql`(values ${join(rows)})`;
}

/**
 * Writes events, in order, and their deliveries, in the transaction of the change that caused them. The agent's
 * counter stays locked until commit, so sequence order is commit order; call this last to hold that lock briefly.
 */
export function emit(
  { vault, changes }: Pick<EventServices, 'vault' | 'changes'>,
  tx: Transaction,
  { orgId, wallet, subjectId, exceptWebhookId = '' }: EventSource,
  ...events: SubjectEvent[]
): void {
  if (events.length === 0) return;
  const agentId = wallet?.agent_id ?? null;
  const given = givenRows(
    events.map((event) => ({
      type: event.type,
      data: vault.sealShort(JSON.stringify(event.data)),
      subject: event.subjectId ?? subjectId,
    })),
  );
  // Each step reads the one before it, so times, positions and turns are all taken under the counter's lock.
  // A delivery's id shares its event's time, which costs far less than calling new_id for each webhook.
  tx.write(sql`
    with counter as (
      insert into event_counters select ${orgId}, ${agentId ?? ''}, ${events.length} from ${writerLock(orgId)}
      on conflict (org_id, agent_id) do update set sequence = event_counters.sequence + excluded.sequence
      returning sequence - ${events.length} as base, clock_timestamp() as moment
    ), event as (
      insert into events (id, org_id, agent_id, wallet_id, subject_id, type, sequence, data, created_at)
      select new_id('evt', stamp), ${orgId}, ${agentId}, ${wallet?.id ?? null}, subject, type, base + n, data, stamp
      from counter, ${given} as given (type, data, subject, n),
        lateral (select moment + n * interval '1 microsecond' as stamp) stamped
      order by n
      returning id, agent_id, type, sequence, created_at
    ), queued as (
      insert into deliveries (id, webhook_id, lane, event_id, created_at)
      select 'dlv' || substr(e.id, 4, 14) || upper(left(md5(e.id || w.id), 13)), w.id,
        coalesce('agent:' || e.agent_id, 'org'), e.id, e.created_at
      from event e
      join webhooks w on ${isSubscribed}
      where w.org_id = ${orgId} and w.status <> 'deleted' and w.id <> ${exceptWebhookId}
        and (select webhooks_enabled from organisations where id = ${orgId})
      order by e.sequence
      returning webhook_id, lane
    ) ${markLanes}`);
  changes.publish(tx, eventsKey(orgId));
}
