import { EVENT_TYPES } from '../../contracts/schemas/event.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import { markLanes } from '../log/queue.js';
import { sampleEvent } from '../log/samples.js';
import type { EventServices } from '../services.js';
import { formats } from './formats/index.js';
import { nameProblem, typesNamed } from './formats/subscription.js';
import { TEST_LANE, wakeAfterCommit } from './lanes/wake.js';
import type { WebhookRow } from './store.js';

/** Queues a sample event on a lane of its own, which no pause or failing delivery holds up. Answers the delivery's id. */
export async function queueTest(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  name: string,
): Promise<string> {
  const format = formats[webhook.format];
  const type = typesNamed(format, name)[0] ?? EVENT_TYPES.find((standard) => standard === name);
  if (!type) throw invalid('type', nameProblem(format, name));
  const { explorerUrl } = services.network;
  const sample = sampleEvent(type, {
    webhookId: webhook.id,
    agentId: webhook.agent_id,
    explorerUrl,
    now: new Date(),
  });

  const { id } = await tx.one<{ id: string }>(sql`
    with event as (
      insert into events (id, org_id, agent_id, wallet_id, subject_id, type, sequence, test, data, created_at)
      values (
        new_id('evt', now()), ${webhook.org_id}, ${sample.agent_id}, ${sample.wallet_id}, ${webhook.id}, ${type}, 0, true,
        ${services.vault.seal(JSON.stringify(sample.data))}, now()
      )
      returning id
    ), queued as (
      insert into deliveries (id, webhook_id, lane, event_id)
      select new_id('dlv', now()), ${webhook.id}, ${TEST_LANE}, id from event
      returning id, webhook_id, lane
    ), marked as (${markLanes})
    select id from queued`);
  wakeAfterCommit(services, tx, webhook.id, TEST_LANE);
  return id;
}
