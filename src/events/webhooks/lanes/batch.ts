import { type Queryable, sql } from '../../../platform/db/database.js';
import type { EventRow } from '../../log/log.js';
import type { WebhookRow } from '../store.js';
import type { Lease } from './lease.js';
import { isPaced } from './turns.js';
import { maySend } from './wake.js';

export interface QueuedDelivery {
  id: string;
  turn: number;
  body: string | null;
  body_format: string | null;
  attempts: string | null;
  failures: number;
  event: EventRow;
}

/** A lane, its webhook and the front of its queue, all as of one moment. */
export interface Batch extends WebhookRow {
  lane_version: bigint;
  forced: boolean;
  may_send: boolean;
  is_paced: boolean;
  deliveries: QueuedDelivery[];
}

/** Returns undefined if the lane has been taken over. */
export function readBatch(db: Queryable, lease: Lease, size: number): Promise<Batch | undefined> {
  return db.first(sql`
    select w.*, l.version as lane_version, l.forced, ${maySend} as may_send, ${isPaced} as is_paced, (
      select coalesce(json_agg(front order by turn), '[]') from (
        select d.id, d.turn, d.body, d.body_format, d.attempts, d.failures, (
          select to_json(e) from (
            select id, type, agent_id, wallet_id, sequence, test, data, created_at from events where id = d.event_id
          ) e
        ) as event
        from deliveries d where d.webhook_id = l.webhook_id and d.lane = l.name and d.turn is not null
        order by d.turn limit ${size}
      ) front
    ) as deliveries
    from lanes l join webhooks w on w.id = l.webhook_id where ${lease.isMine}`);
}
