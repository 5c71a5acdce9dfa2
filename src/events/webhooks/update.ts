import { isDeepStrictEqual } from 'node:util';
import type { Deleted } from '../../contracts/schemas/fields.js';
import type { UpdatedWebhook } from '../../contracts/schemas/webhook.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { isSubscribed } from '../log/queue.js';
import type { EventServices } from '../services.js';
import { restartLanes, setStatus } from './lanes/status.js';
import type { SettingChanges } from './settings.js';
import { changedSettings, type Settings, saveSettings } from './settings.js';
import { destinationOf, lockOwnWebhook, readWebhook } from './store.js';

/** A change to one of these may be the fix for a failing delivery. */
const DELIVERY_SETTINGS = [
  'destination',
  'format',
  'signature_prefix',
  'retry_schedule',
  'timeout_seconds',
] as const;

function differ(before: Settings, after: Settings, names: ReadonlyArray<keyof Settings>): boolean {
  return names.some((name) => !isDeepStrictEqual(before[name], after[name]));
}

/** Skips the waiting deliveries that the webhook no longer asks for. Returns how many. */
async function skipUnwanted(tx: Transaction, id: string): Promise<number> {
  await tx.run(sql`select from lanes where webhook_id = ${id} and due_at is not null for no key update`);
  return tx.run(sql`
    update deliveries d set status = 'skipped', turn = null from events e, webhooks w
    where d.webhook_id = ${id} and d.turn is not null and e.id = d.event_id and not e.test and w.id = ${id} and not ${isSubscribed}`);
}

/** With `isResumed`, every waiting lane is tried now, even if the webhook is active already. */
export async function changeWebhook(
  services: EventServices,
  tx: Transaction,
  { orgId, id }: { orgId: string; id: string },
  { isResumed, ...changes }: SettingChanges & { isResumed?: true },
): Promise<UpdatedWebhook> {
  const webhook = await lockOwnWebhook(tx, orgId, id);
  const before = { ...webhook, destination: destinationOf(services.vault, webhook) };
  const after = changedSettings(services, before, changes);
  await saveSettings(services.vault, tx, id, after);

  const skipped = differ(before, after, ['types', 'agent_ids']) ? await skipUnwanted(tx, id) : 0;
  // A webhook is degraded for what its old URL did, so a new URL resumes it.
  const isMoved = webhook.status === 'degraded' && after.destination.url !== before.destination.url;
  const active = changes.active ?? (isMoved ? true : undefined);
  const status = active ? 'active' : 'disabled';
  if (active !== undefined && status !== webhook.status) await setStatus(services, tx, webhook, status);
  else if (skipped > 0 || isResumed || differ(before, after, DELIVERY_SETTINGS))
    await restartLanes(services, tx, id);

  const changed = await readWebhook(services.vault, tx, orgId, id);
  const { secret } = after.destination;
  return secret === before.destination.secret ? changed : { ...changed, signing_secret: secret };
}

/** Stops its deliveries and wipes its URL and secrets at once. The sweep removes its rows in batches. */
export async function deleteWebhook(
  services: EventServices,
  tx: Transaction,
  orgId: string,
  id: string,
): Promise<Deleted> {
  const webhook = await lockOwnWebhook(tx, orgId, id);
  await tx.run(
    sql`update webhooks set destination = ${services.vault.seal('{}')}, deleted_at = now() where id = ${id}`,
  );
  await setStatus(services, tx, webhook, 'deleted');
  return { id, deleted: true };
}
