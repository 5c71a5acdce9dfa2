import { newId } from '../../contracts/ids.js';
import type { WebhookFormatName } from '../../contracts/schemas/org.js';
import type { NewWebhook, WebhookWithSecret } from '../../contracts/schemas/webhook.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { conflict } from '../../platform/errors.js';
import type { EventServices } from '../services.js';
import { newSecret } from './formats/index.js';
import { inferFormat } from './formats/subscription.js';
import { blankSettings, changedSettings, saveSettings } from './settings.js';
import type { Destination } from './store.js';
import { readWebhook } from './store.js';

/** Every payment writes a delivery for each. */
const MAX_WEBHOOKS = 100;

export async function registerWebhook(
  services: EventServices,
  tx: Transaction,
  orgId: string,
  wanted: NewWebhook & Pick<Destination, 'apiUrl'>,
): Promise<WebhookWithSecret> {
  // The lock makes registrations take turns, so that the count below holds.
  const org = await tx.one<{ default_webhook_format: WebhookFormatName }>(sql`
    select default_webhook_format from organisations where id = ${orgId} for no key update`);
  const format = wanted.format ?? inferFormat(wanted.events, org.default_webhook_format).name;
  const settings = changedSettings(services, blankSettings(format, wanted.secret ?? newSecret()), wanted);

  const { count } = await tx.one<{ count: number }>(sql`
    select count(*)::int from webhooks where org_id = ${orgId} and status <> 'deleted'`);
  if (count >= MAX_WEBHOOKS) {
    throw conflict(
      'too_many_webhooks',
      `An organisation can have ${MAX_WEBHOOKS} webhooks. Delete one first.`,
    );
  }
  const id = newId('wh');
  await tx.run(sql`
    insert into webhooks (id, org_id, status, destination, format, events, types, signature_prefix)
    values (${id}, ${orgId}, ${wanted.active === false ? 'disabled' : 'active'}, ${services.vault.seal('{}')}, ${format}, '{}', '{}', true)`);
  await saveSettings(services.vault, tx, id, settings);
  const webhook = await readWebhook(services.vault, tx, orgId, id);
  return { ...webhook, signing_secret: settings.destination.secret };
}
