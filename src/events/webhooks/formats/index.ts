import { randomBytes } from 'node:crypto';
import type { PurserEvent } from '../../../contracts/schemas/event.js';
import type { EventType } from '../../../contracts/schemas/event-data.js';
import type { WebhookFormatName } from '../../../contracts/schemas/org.js';
import { agentwallex } from './agentwallex.js';
import { fervus } from './fervus.js';
import { fixer } from './fixer.js';
import type { Format } from './format.js';
import { slack } from './slack.js';
import { standard } from './standard.js';
import { x402layer } from './x402layer.js';

export type { Format } from './format.js';

export const formats: Record<WebhookFormatName, Format> = {
  standard,
  fixer,
  fervus,
  x402layer,
  agentwallex,
  slack,
};

/** An event that a format has no name for goes by its standard one. */
export function eventNameIn(format: Format, type: EventType): string {
  return format.names[type] ?? type;
}

/** The bytes to sign and send. Being plain `JSON.stringify` output, they survive parse and stringify. */
export function renderBody(format: Format, event: PurserEvent, apiUrl?: string): Buffer {
  const envelope = format.envelope(event, eventNameIn(format, event.type), apiUrl);
  return Buffer.from(JSON.stringify(event.test ? { ...envelope, test: true } : envelope));
}

interface SigningOptions {
  /** The current secret first. */
  secrets: [string, ...string[]];
  signaturePrefix?: boolean;
  /** Milliseconds since 1970. */
  now?: number;
}

/** The headers of one attempt to send `body`. */
export function signedHeaders(
  format: Format,
  event: { id: string; type: EventType },
  body: Uint8Array,
  { secrets, signaturePrefix = true, now = Date.now() }: SigningOptions,
): Record<string, string> {
  const eventName = eventNameIn(format, event.type);
  const timestamp = Math.floor(now / 1000);
  return {
    'Content-Type': 'application/json',
    'webhook-id': event.id,
    ...format.sign({ eventId: event.id, eventName, body, secrets, timestamp, signaturePrefix }),
  };
}

/** A secret that every format can use. */
export function newSecret(): string {
  return `whsec_${randomBytes(32).toString('base64')}`;
}
