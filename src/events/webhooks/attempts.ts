import type { Attempt } from '../../contracts/schemas/delivery.js';
import type { Webhook } from '../../contracts/schemas/webhook.js';
import { sql } from '../../platform/db/database.js';
import type { Vault } from '../../platform/secrets.js';

/** One that 1.0.0 stored has no headers. */
export function attemptsOf(vault: Vault, sealed: string | null): Attempt[] {
  const stored: Attempt[] = sealed ? JSON.parse(vault.openText(sealed)) : [];
  return stored.map((attempt) => ({ ...attempt, request_headers: attempt.request_headers ?? null }));
}

/** For a webhook `w`: the sealed attempts of the delivery that has failed longest at the head of a lane. */
export const FAILING_ATTEMPTS = sql`(
  select head.attempts from lanes l, lateral (
    select attempts, turn from deliveries d
    where d.webhook_id = l.webhook_id and d.lane = l.name and turn is not null order by turn limit 1
  ) head
  where l.webhook_id = w.id and l.failures > 0 and head.attempts is not null order by head.turn limit 1)`;

export function healthOf(attempts: Attempt[], degradedReason: string | null): Webhook['health'] {
  const failures = attempts.slice(attempts.findLastIndex(({ error }) => error === null) + 1);
  const last_error = failures.at(-1)?.error ?? degradedReason;
  return {
    status: last_error ? 'failing' : 'healthy',
    last_error,
    failing_since: failures[0]?.created_at ?? null,
  };
}
