import type { Attempt } from '../../contracts/schemas/delivery.js';
import type { Webhook } from '../../contracts/schemas/webhook.js';
import { sql } from '../../platform/db/database.js';
import type { Vault } from '../../platform/secrets.js';

/** One that 1.0.0 stored has no headers. */
export function attemptsOf(vault: Vault, sealed: string | null): Attempt[] {
  const stored: Attempt[] = sealed ? JSON.parse(vault.openText(sealed)) : [];
  return stored.map((attempt) => ({ ...attempt, request_headers: attempt.request_headers ?? null }));
}

/** For a webhook `w`: the sealed attempts of the delivery that has failed longest and still waits. */
export const FAILING_ATTEMPTS = sql`(
  select attempts from deliveries where webhook_id = w.id and failures > 0 and turn is not null order by turn limit 1)`;

export function healthOf(
  attempts: Attempt[],
  degradedReason: string | null,
): Pick<Webhook['health'], 'status' | 'last_error' | 'failing_since'> {
  const failures = attempts.slice(attempts.findLastIndex(({ error }) => error === null) + 1);
  const last_error = failures.at(-1)?.error ?? degradedReason;
  return {
    status: last_error ? 'failing' : 'healthy',
    last_error,
    failing_since: failures[0]?.created_at ?? null,
  };
}
