import { type Queryable, type Sql, sql } from '../../../platform/db/database.js';
import type { Vault } from '../../../platform/secrets.js';
import { attemptsOf } from '../attempts.js';
import type { Sent } from './attempt.js';
import type { Batch } from './batch.js';
import type { Lease } from './lease.js';

/** Of one delivery. Hourly probes would otherwise grow its row without end. */
const MAX_ATTEMPTS_KEPT = 100;

/** One sender at work on one lane. */
export interface Turn {
  lease: Lease;
  /** The workflow that the sender works for. */
  workflowId: string;
}

/**
 * A statement that logs attempts, if `fence` holds, and takes the successes out of the queue. A delivery whose
 * turn has changed was skipped or queued anew while it was being sent, and keeps the place that it has now.
 */
export function logAttempts(vault: Vault, turn: Turn, batch: Batch, sent: Sent[], fence: Sql): Sql {
  const ids = sent.map(({ delivery }) => delivery.id);
  const turns = sent.map(({ delivery }) => delivery.turn);
  const successes = sent.map(({ failure }) => !failure);
  const failures = sent.map(({ delivery, failure }) =>
    failure ? delivery.failures + Number(!failure.isFree) : 0,
  );
  // A retry must have the very bytes, also after an upgrade. What was delivered can be rendered again from its event.
  const bodies = sent.map(({ newBody, failure }) => (newBody && failure ? vault.seal(newBody) : null));
  const attempts = sent.map(({ delivery, attempt }) => {
    const all = [...attemptsOf(vault, delivery.attempts), attempt];
    return vault.seal(JSON.stringify(all.slice(-MAX_ATTEMPTS_KEPT)));
  });
  return sql`
    update deliveries d set
      body = coalesce(s.body, case when d.body_format = ${batch.format} then d.body end), body_format = ${batch.format},
      attempts = s.attempts, attempt_count = d.attempt_count + 1, failures = s.failures, workflow_id = ${turn.workflowId},
      status = case when s.success and coalesce(d.turn, s.turn) = s.turn then 'delivered' else d.status end,
      turn = case when s.success then nullif(d.turn, s.turn) else d.turn end
    from unnest(${ids}::text[], ${turns}::bigint[], ${successes}::boolean[], ${bodies}::text[], ${attempts}::text[],
      ${failures}::int[]) as s (id, turn, success, body, attempts, failures)
    where d.id = s.id and d.id = any(${ids}) and ${fence}`;
}

/**
 * Logs successes. If they were the whole queue and nothing has been added since, it frees the lane as well,
 * which under the lane's lock cannot miss an event that is about to commit.
 */
export async function recordSuccesses(
  { db, vault }: { db: Queryable; vault: Vault },
  turn: Turn,
  batch: Batch,
  sent: Sent[],
  wasWholeQueue: boolean,
): Promise<'held' | 'emptied' | 'lost'> {
  const isEmpty = sql`${wasWholeQueue} and version = ${batch.lane_version}`;
  const lane = await db.first<{ holder: string | null }>(sql`
    with lane as (
      update lanes set failures = 0, forced = false,
        delivered_at = case when ${sent.length > 0} then now() else delivered_at end,
        due_at = case when ${isEmpty} then null else now() end,
        holder = case when ${isEmpty} then null else holder end,
        lease_until = case when ${isEmpty} then '-infinity' else lease_until end,
        workflow_id = case when ${isEmpty} then null else workflow_id end
      where ${turn.lease.isMine}
      returning holder
    ), logged as (${logAttempts(vault, turn, batch, sent, sql`exists (select from lane)`)})
    select holder from lane`);
  if (!lane) return 'lost';
  return lane.holder === null ? 'emptied' : 'held';
}
