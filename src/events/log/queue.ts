import { sql } from '../../platform/db/database.js';

/** Whether webhook `w` asks for event `e`. */
export const isSubscribed = sql`(
  w.types && array[e.type, '*', split_part(e.type, '.', 1) || '.*'] and (w.agent_ids is null or e.agent_id = any(w.agent_ids)) is true)`;

/**
 * Ends a statement whose step `queued` returns the `webhook_id` and `lane` of deliveries that it put in a
 * queue. A lane that is backing off keeps its time.
 */
export const markLanes = sql`
  insert into lanes (webhook_id, name, due_at)
  select distinct webhook_id, lane, now() from queued order by webhook_id, lane
  on conflict (webhook_id, name) do update set version = lanes.version + 1, due_at = coalesce(lanes.due_at, now())`;
