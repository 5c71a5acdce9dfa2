import type { DeliveryStatus } from '../../contracts/schemas/delivery.js';
import type { DegradedInput, LaneKey } from '../../contracts/workflows/delivery.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { conflict } from '../../platform/errors.js';
import { markLanes } from '../log/queue.js';
import type { EventServices } from '../services.js';
import { formats } from './formats/index.js';
import { isLane, TEST_LANE, wakeAfterCommit } from './lanes/wake.js';
import { lockWebhook, type WebhookRow } from './store.js';

/** A delivery whose webhook and lane the transaction has locked. */
interface LockedDelivery extends LaneKey {
  id: string;
  status: DeliveryStatus;
  isQueued: boolean;
  isFirst: boolean;
  webhook: WebhookRow;
}

export async function lockDelivery(tx: Transaction, id: string): Promise<LockedDelivery | undefined> {
  const key = await tx.first<LaneKey>(
    sql`select webhook_id as "webhookId", lane from deliveries where id = ${id}`,
  );
  const webhook = key && (await lockWebhook(tx, key.webhookId));
  if (!key || !webhook) return undefined;
  await tx.run(sql`select from lanes where ${isLane(key)} for no key update`);
  const state = await tx.first<Pick<LockedDelivery, 'status' | 'isQueued' | 'isFirst'>>(sql`
    select status, turn is not null as "isQueued", not exists (
      select from deliveries where webhook_id = d.webhook_id and lane = d.lane and turn < d.turn
    ) as "isFirst"
    from deliveries d where id = ${id} for no key update`);
  return state && { id, ...key, ...state, webhook };
}

/** Has a lane try its oldest delivery now, even while degraded. A success resumes the webhook. */
async function forceLane(services: EventServices, tx: Transaction, key: LaneKey): Promise<void> {
  await tx.run(
    sql`update lanes set version = version + 1, due_at = now(), forced = true where ${isLane(key)}`,
  );
  wakeAfterCommit(services, tx, key.webhookId, key.lane);
}

/** A finished delivery goes to the back of its lane. Either way the order holds: the lane's oldest goes first. */
export async function retryDelivery(
  services: EventServices,
  tx: Transaction,
  delivery: LockedDelivery,
): Promise<void> {
  if (delivery.webhook.status === 'disabled' && delivery.lane !== TEST_LANE) {
    throw conflict('webhook_disabled', 'The webhook is disabled. Resume it to have its deliveries sent.');
  }
  if (!delivery.isQueued) {
    await tx.run(sql`
      with queued as (
        update deliveries set status = 'pending', turn = nextval('delivery_turns') where id = ${delivery.id}
        returning webhook_id, lane
      ) ${markLanes}`);
  }
  await forceLane(services, tx, delivery);
}

/** Gives up on a delivery, so that those behind it go on. */
export async function skipDelivery(
  services: EventServices,
  tx: Transaction,
  delivery: LockedDelivery,
): Promise<void> {
  if (delivery.status === 'delivered') {
    throw conflict('already_delivered', 'The delivery has arrived, so there is nothing to skip.');
  }
  await tx.run(sql`update deliveries set status = 'skipped', turn = null where id = ${delivery.id}`);
  if (!delivery.isQueued || !delivery.isFirst) return;
  await tx.run(sql`
    update lanes set version = version + 1, due_at = now(), failures = 0, forced = false where ${isLane(delivery)}`);
  wakeAfterCommit(services, tx, delivery.webhookId, delivery.lane);
}

/** An operator's signal. One that comes too late, or that a route would refuse, does nothing. */
export function actOnSignal(
  services: EventServices,
  deliveryId: string,
  action: 'retry' | 'skip',
): Promise<void> {
  return services.db.transaction(async (tx) => {
    const delivery = await lockDelivery(tx, deliveryId);
    if (!delivery?.isQueued) return;
    if (action === 'skip') await skipDelivery(services, tx, delivery);
    else if (delivery.webhook.status !== 'disabled') await retryDelivery(services, tx, delivery);
  });
}

/** Answers whether the outage still lasts. If so, and if asked and allowed to, tries the oldest delivery. */
export function probeWebhook(
  services: EventServices,
  { webhookId, outage }: DegradedInput,
  isDue: boolean,
): Promise<boolean> {
  return services.db.transaction(async (tx) => {
    const webhook = await lockWebhook(tx, webhookId);
    if (webhook?.status !== 'degraded' || webhook.times_degraded !== outage) return false;
    if (!isDue || webhook.gone || !(webhook.auto_resume ?? formats[webhook.format].autoResume)) return true;
    const oldest = await tx.first<{ lane: string }>(sql`
      select l.name as lane from lanes l, lateral (
        select event_id from deliveries where webhook_id = l.webhook_id and lane = l.name and turn is not null
        order by turn limit 1
      ) head
      where l.webhook_id = ${webhookId} and l.name <> ${TEST_LANE} order by head.event_id limit 1`);
    if (oldest) await forceLane(services, tx, { webhookId, lane: oldest.lane });
    return true;
  });
}
