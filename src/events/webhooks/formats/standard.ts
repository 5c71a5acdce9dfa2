import { EVENT_TYPES } from '../../../contracts/schemas/event.js';
import { type Format, hmac, is2xx, sameNames } from './format.js';

const PREFIX = 'whsec_';
const MIN_KEY_BYTES = 24;
const MAX_KEY_BYTES = 64;

function keyOf(secret: string): Buffer {
  return Buffer.from(secret.slice(PREFIX.length), 'base64');
}

/** Node's decoder passes over what is not base64, so only a secret that encodes back to itself is sound. */
function secretProblem(secret: string): string | undefined {
  const key = keyOf(secret);
  if (secret !== PREFIX + key.toString('base64')) {
    return `must be "${PREFIX}" followed by padded base64 in the standard format; leave it out to have one made`;
  }
  if (key.length >= MIN_KEY_BYTES && key.length <= MAX_KEY_BYTES) return undefined;
  return `must hold ${MIN_KEY_BYTES} to ${MAX_KEY_BYTES} bytes after "${PREFIX}", not ${key.length}`;
}

/** The Standard Webhooks specification. */
export const standard: Format = {
  name: 'standard',
  names: sameNames(EVENT_TYPES),
  envelope: ({ id, type, created_at, agent_id, sequence, data }) => ({
    id,
    type,
    timestamp: created_at,
    agent_id,
    sequence,
    data,
  }),
  sign: ({ eventId, body, secrets, timestamp }) => ({
    'webhook-timestamp': String(timestamp),
    'webhook-signature': secrets
      .map((secret) => `v1,${hmac(keyOf(secret), `${eventId}.${timestamp}.`, body).toString('base64')}`)
      .join(' '),
  }),
  rotationOverlapSeconds: 86_400,
  secretProblem,
  isSuccess: is2xx,
  timeoutSeconds: 15,
  waits: [5, 60, 300, 1800, 7200, 18_000, 36_000, 36_000],
  jitter: 0.2,
  autoResume: true,
};
