import { keylessActor } from '../../contracts/schemas/activity.js';
import type { DeliveryStatus } from '../../contracts/schemas/delivery.js';
import type { LaneKey, OutageFacts, ProbeInput } from '../../contracts/workflows/delivery.js';
import { logActivity } from '../../platform/activity.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { conflict } from '../../platform/errors.js';
import { markLanes } from '../log/queue.js';
import type { EventServices } from '../services.js';
import { formats } from './formats/index.js';
import { dashboardLink } from './lanes/explain.js';
import { announceRecoveries } from './lanes/spells.js';
import { setStatus } from './lanes/status.js';
import { isLane, TEST_LANE, wakeAfterCommit } from './lanes/wake.js';
import { hostOf, lockWebhook, readWebhook, type WebhookRow } from './store.js';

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
        update deliveries set status = 'pending', failures = 0, turn = nextval('delivery_turns') where id = ${delivery.id}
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
  tx.afterCommit(() => {
    announceRecoveries(services, delivery.webhookId).catch((err) =>
      services.log.warn({ err }, 'a recovery is left for the sweep to announce'),
    );
  });
  await tx.run(sql`
    update lanes set version = version + 1, due_at = now(), failures = 0, forced = false where ${isLane(delivery)}`);
  wakeAfterCommit(services, tx, delivery.webhookId, delivery.lane);
}

function logSignal(
  tx: Transaction,
  { org_id }: WebhookRow,
  action: string,
  subjectId: string,
  by?: string,
): void {
  logActivity(tx, { orgId: org_id, actor: keylessActor('signal', by), action, subjectId });
}

/** An operator's signal. Returns why it did nothing, if it came too late or a route would refuse it. */
export function actOnSignal(
  services: EventServices,
  { deliveryId, action, by }: { deliveryId: string; action: 'retry' | 'skip'; by?: string },
): Promise<string | undefined> {
  return services.db.transaction(async (tx) => {
    const delivery = await lockDelivery(tx, deliveryId);
    if (!delivery?.isQueued) return 'the delivery no longer waits';
    if (action === 'retry' && delivery.webhook.status === 'disabled')
      return 'the webhook is disabled, and only the API or the dashboard resumes it';
    await (action === 'skip' ? skipDelivery : retryDelivery)(services, tx, delivery);
    logSignal(tx, delivery.webhook, `deliveries.${action}`, deliveryId, by);
    return undefined;
  });
}

async function forceOldest(services: EventServices, tx: Transaction, webhookId: string): Promise<void> {
  const oldest = await tx.first<{ lane: string }>(sql`
    select l.name as lane from lanes l, lateral (
      select event_id from deliveries where webhook_id = l.webhook_id and lane = l.name and turn is not null
      order by turn limit 1
    ) head
    where l.webhook_id = ${webhookId} and l.name <> ${TEST_LANE} order by head.event_id limit 1`);
  if (oldest) await forceLane(services, tx, { webhookId, lane: oldest.lane });
}

/** Returns false once the outage is over. Until then it does what an operator asked, or probes if that is due and allowed. */
export function probeWebhook(
  services: EventServices,
  { webhookId, outage, isDue, action, by }: ProbeInput,
): Promise<OutageFacts | false> {
  return services.db.transaction(async (tx) => {
    const webhook = await lockWebhook(tx, webhookId);
    if (webhook?.status !== 'degraded' || webhook.times_degraded !== outage) return false;
    if (action) logSignal(tx, webhook, `webhooks.${action}`, webhookId, by);
    if (action === 'resume') {
      await setStatus(services, tx, webhook, 'active');
      return false;
    }
    const isProbed = !webhook.gone && (webhook.auto_resume ?? formats[webhook.format].autoResume);
    if (action === 'retry' || (isDue && isProbed)) await forceOldest(services, tx, webhookId);
    const { backlog } = await readWebhook(services.vault, tx, webhook.org_id, webhookId);
    const [host, link] = [hostOf(services.vault, webhook), dashboardLink(services, webhookId)];
    return { host, reason: webhook.degraded_reason ?? '', isProbed, waiting: backlog, link };
  });
}
