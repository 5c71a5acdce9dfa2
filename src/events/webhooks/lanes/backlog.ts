import { setTimeout as sleep } from 'node:timers/promises';
import type { BacklogResult } from '../../../contracts/workflows/delivery.js';
import { sql } from '../../../platform/db/database.js';
import type { EventServices } from '../../services.js';
import type { Claim } from './lease.js';
import { takeTurns } from './turns.js';
import { maySend } from './wake.js';

/** One activity's share of a backlog. */
export const SLICE_MS = 20_000;
/** How soon it notices a lane that has come due, or a turn that has ended in another worker. */
const LOOK_MS = 100;
/** A longer wait is the workflow's timer. */
const MAX_WAIT_MS = 3000;
const GRACE_MS = 5000;

/** Lanes that are due, and that no failed delivery's workflow keeps for itself. */
const isBacklog = sql`l.due_at <= now() and ${maySend} and (l.workflow_id is null or l.wants_turn)`;

interface Sender {
  /** How many more lanes this worker may take. */
  room(): number;
  send(claim: Claim): Promise<unknown>;
  shutdown: AbortSignal;
}

/** Gives a webhook's due lanes their turns for a while. Requests that are under way at the end run on under their leases. */
export async function sendBacklog(
  { db }: EventServices,
  webhookId: string,
  sender: Sender,
): Promise<BacklogResult> {
  const endsAt = performance.now() + SLICE_MS;
  const sending = new Set<Promise<unknown>>();
  let onTurnEnd = (): void => {};
  const promiseFor = (ms: number): Promise<unknown> =>
    db.run(
      sql`update webhooks set draining_until = now() + make_interval(secs => ${ms / 1000}) where id = ${webhookId}`,
    );
  const hasWork = async (): Promise<boolean> =>
    (await db.run(sql`
      select from lanes l join webhooks w on w.id = l.webhook_id
      where w.id = ${webhookId} and l.lease_until < now() and ${isBacklog} limit 1`)) > 0;

  await promiseFor(SLICE_MS + GRACE_MS);
  while (performance.now() < endsAt && !sender.shutdown.aborted) {
    const turnEnded = new Promise<void>((resolve) => {
      onTurnEnd = resolve;
    });
    const { claims, waitMs } = await takeTurns(db, { webhookId, lanes: isBacklog, most: sender.room() });
    for (const claim of claims) {
      const turn = sender.send(claim).finally(() => {
        sending.delete(turn);
        onTurnEnd();
      });
      sending.add(turn);
    }
    if (sending.size === 0 && !(await hasWork())) {
      // Whoever frees a lane reads this afterwards, so either that one or the look below sees the other.
      await promiseFor(-GRACE_MS);
      return { state: (await hasWork()) ? 'more' : 'done' };
    }
    if (sending.size === 0 && waitMs > MAX_WAIT_MS) {
      await promiseFor(waitMs + GRACE_MS);
      return { state: 'held', waitMs };
    }
    await Promise.race([turnEnded, sleep(Math.min(waitMs || LOOK_MS, LOOK_MS))]);
  }
  return { state: 'more' };
}
