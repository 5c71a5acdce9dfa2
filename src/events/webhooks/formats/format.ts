import { createHmac } from 'node:crypto';
import type { PurserEvent } from '../../../contracts/schemas/event.js';
import type { EventType } from '../../../contracts/schemas/event-data.js';
import type { WebhookFormatName } from '../../../contracts/schemas/org.js';

/** What one attempt signs. */
interface Signing {
  eventId: string;
  /** The event's name in the format. */
  eventName: string;
  body: Uint8Array;
  /** The current secret, then any that a rotation has left valid. */
  secrets: [string, ...string[]];
  /** Unix seconds. */
  timestamp: number;
  signaturePrefix: boolean;
}

/** All that differs between formats. Files in this folder are pure, so that any program can use them. */
export interface Format {
  name: WebhookFormatName;
  /** The catalogue: the format's name for each event that it has one for. */
  names: Partial<Record<EventType, string>>;
  /** `apiUrl` is given to a format that `hasLinks`. */
  envelope(event: PurserEvent, eventName: string, apiUrl?: string): object;
  hasLinks?: true;
  sign(signing: Signing): Record<string, string>;
  /** What the signature starts with, where a webhook may choose to leave it out. */
  optionalPrefix?: string;
  /** How long a replaced secret signs too, where the format has room for several signatures. */
  rotationOverlapSeconds?: number;
  /** Why a secret cannot be used, where the format has rules for it. */
  secretProblem?(secret: string): string | undefined;
  isSuccess(status: number): boolean;
  /** Statuses after which no retry can help: the delivery is skipped, or the webhook is degraded at once. */
  finalStatuses?: Record<number, 'skip' | 'degrade'>;
  /** The most requests in a second that such a receiver takes. */
  rateLimit?: number;
  timeoutSeconds: number;
  /** Seconds between attempts. */
  waits: number[];
  /** Each wait varies by up to this share of itself, either way. */
  jitter: number;
  autoResume: boolean;
}

export function is2xx(status: number): boolean {
  return status >= 200 && status < 300;
}

export function hmac(key: string | Buffer, prefix: string, body: Uint8Array): Buffer {
  return createHmac('sha256', key).update(prefix).update(body).digest();
}

/** A catalogue in which these events keep their standard names. */
export function sameNames(types: EventType[]): Format['names'] {
  return Object.fromEntries(types.map((type) => [type, type]));
}
