import { EVENT_TYPES } from '../../contracts/schemas/event.js';
import type { EventType } from '../../contracts/schemas/event-data.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import { eventsKey, writerLock } from '../log/horizon.js';
import { isSubscribed, markLanes } from '../log/queue.js';
import { sampleEvent } from '../log/samples.js';
import type { EventServices } from '../services.js';
import { formats } from './formats/index.js';
import { nameProblem, typesNamed } from './formats/subscription.js';
import { TEST_LANE, wakeAfterCommit } from './lanes/wake.js';
import type { WebhookRow } from './store.js';

interface Test {
  orgId: string;
  type: EventType;
  agentId: string | null;
  /** The one webhook that it is for, or else the organisation. */
  subjectId: string;
}

/** Queues a sample event on lanes of their own, which no pause or failing delivery holds up. Returns the event's id. */
async function queueSample(
  services: EventServices,
  tx: Transaction,
  test: Test,
  webhookIds: string[],
): Promise<string> {
  const { orgId, type, agentId, subjectId } = test;
  const { explorerUrl } = services.networks.find('solana') ?? services.networks.default;
  const sample = sampleEvent(type, { webhookId: webhookIds[0] ?? '', agentId, explorerUrl, now: new Date() });
  const { id } = await tx.one<{ id: string }>(sql`
    with event as (
      insert into events (id, org_id, agent_id, wallet_id, subject_id, type, sequence, test, data, created_at)
      select new_id('evt', now()), ${orgId}, ${sample.agent_id}, ${sample.wallet_id}, ${subjectId}, ${type}, 0, true,
        ${services.vault.seal(JSON.stringify(sample.data))}, now()
      from ${writerLock(orgId)}
      returning id
    ), queued as (
      insert into deliveries (id, webhook_id, lane, event_id)
      select new_id('dlv', now()), webhook_id, ${TEST_LANE}, id from event, unnest(${webhookIds}::text[]) webhook_id
      returning id, webhook_id, lane
    ), marked as (${markLanes})
    select id from event`);
  for (const webhookId of webhookIds) wakeAfterCommit(services, tx, webhookId, TEST_LANE);
  return id;
}

/** Tests one webhook. Returns the delivery's id. */
export async function queueTest(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  { name, agentId }: { name: string; agentId: string | null },
): Promise<string> {
  const format = formats[webhook.format];
  const type = typesNamed(format, name)[0] ?? EVENT_TYPES.find((standard) => standard === name);
  if (!type) throw invalid('type', nameProblem(format, name));
  const test = {
    orgId: webhook.org_id,
    type,
    agentId: agentId ?? webhook.agent_ids?.[0] ?? null,
    subjectId: webhook.id,
  };
  const eventId = await queueSample(services, tx, test, [webhook.id]);
  return (await tx.one<{ id: string }>(sql`select id from deliveries where event_id = ${eventId}`)).id;
}

/** Sends a test event to every webhook that would get a real one, and to the streams that ask for it. Returns its id. */
export async function triggerTest(
  services: EventServices,
  tx: Transaction,
  test: Omit<Test, 'subjectId'>,
): Promise<string> {
  const { orgId, type, agentId } = test;
  const webhooks = await tx.rows<{ id: string }>(sql`
    select id from webhooks w, (select ${type}::text as type, ${agentId}::text as agent_id) e
    where org_id = ${orgId} and status in ('active', 'degraded') and ${isSubscribed} and (select webhooks_enabled from organisations where id = ${orgId})
    order by id for no key update of w`);
  services.changes.publish(tx, eventsKey(orgId));
  return queueSample(
    services,
    tx,
    { ...test, subjectId: orgId },
    webhooks.map(({ id }) => id),
  );
}
