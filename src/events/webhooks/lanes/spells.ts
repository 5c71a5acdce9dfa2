// A spell of failure begins with a delivery's third failed attempt in a row, and ends when no failed delivery waits.

import { webhookPrefix } from '../../../contracts/workflows/delivery.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { andEqual } from '../../../platform/db/page.js';
import { emit, type NewEvent } from '../../log/emit.js';
import type { EventServices } from '../../services.js';
import { FAILING_ATTEMPTS } from '../attempts.js';
import { hostOf, lockWebhook, type WebhookRow } from '../store.js';
import type { QueuedDelivery } from './batch.js';

const FAILURES_OF_A_SPELL = 3;

function announce(
  services: EventServices,
  tx: Transaction,
  { id, org_id }: WebhookRow,
  spell: number,
  event: Extract<NewEvent, { type: 'webhook.failing' | 'webhook.recovered' }>,
): void {
  const word = event.type.replace('webhook.', '');
  const subjectId = `${webhookPrefix(id)}${word}-${spell}`;
  services.workflows.start(tx, {
    type: 'webhookNotice',
    id: subjectId,
    input: {},
    labels: { Outcome: word },
    summary: `The webhook at ${event.data.host}: ${word}`,
  });
  emit(services, tx, { orgId: org_id, wallet: null, subjectId, exceptWebhookId: id }, event);
}

/** For a failed attempt of a locked webhook, before it is logged. */
export async function announceIfFailing(
  services: EventServices,
  tx: Transaction,
  webhook: WebhookRow,
  { delivery, failure }: { delivery: QueuedDelivery; failure: { cause: string } },
): Promise<void> {
  if (webhook.is_failing || delivery.failures + 1 < FAILURES_OF_A_SPELL) return;
  const spell = webhook.times_failing + 1;
  await tx.run(sql`update webhooks set is_failing = true, times_failing = ${spell} where id = ${webhook.id}`);
  const data = {
    webhook_id: webhook.id,
    host: hostOf(services.vault, webhook),
    delivery_id: delivery.id,
    reason: `${delivery.failures + 1} attempts in a row failed, the last with ${failure.cause}.`,
  };
  announce(services, tx, webhook, spell, { type: 'webhook.failing', data });
}

/** Ends the spells that are over: one webhook's, or for the sweep everyone's. */
export async function announceRecoveries(services: EventServices, webhookId?: string): Promise<void> {
  const { db, vault } = services;
  const isOver = sql`is_failing and status <> 'deleted' and ${FAILING_ATTEMPTS} is null`;
  const over = await db.rows<{ id: string }>(
    sql`select id from webhooks w where ${isOver} ${andEqual('id', webhookId)}`,
  );
  for (const { id } of over)
    await db.transaction(async (tx) => {
      const webhook = await lockWebhook(tx, id);
      if (
        !webhook ||
        !(await tx.run(sql`update webhooks w set is_failing = false where id = ${id} and ${isOver}`))
      )
        return;
      const data = { webhook_id: id, host: hostOf(vault, webhook) };
      announce(services, tx, webhook, webhook.times_failing, { type: 'webhook.recovered', data });
    });
}
