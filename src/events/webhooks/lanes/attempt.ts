import type { Attempt } from '../../../contracts/schemas/delivery.js';
import { clock } from '../../../platform/clock.js';
import { OutboundError, type Reply } from '../../../platform/outbound/client.js';
import { presentEvent } from '../../log/log.js';
import type { EventServices } from '../../services.js';
import { retryAfterMs } from '../backoff.js';
import { type Format, formats, renderBody, signedHeaders } from '../formats/index.js';
import { destinationOf, overlappingSecrets, PASSWORD_MASK, type WebhookRow } from '../store.js';
import type { QueuedDelivery } from './batch.js';
import type { Lesson } from './pace.js';
import { replyText } from './reply-text.js';

/** A longer reply costs its connection. */
const MAX_REPLY_BYTES = 16 * 1024;

const MAX_LOCATION_LENGTH = 500;
export const TOO_MANY_REQUESTS = 429;

export interface Sent {
  delivery: QueuedDelivery;
  /** Set if this attempt rendered the body. */
  newBody: Buffer | undefined;
  attempt: Attempt;
  /** `cause` is a status or a code, and so is fit for a workflow's history. */
  failure: (NonNullable<Lesson['failure']> & { cause: string; isFree?: boolean }) | undefined;
}

type Result = Pick<Attempt, 'status_code' | 'error' | 'response_body'> & Pick<Sent, 'failure'>;

function refusal(format: Format, { status, headers }: Reply): string {
  if (status >= 300 && status < 400 && headers.location) {
    const location = String(headers.location).slice(0, MAX_LOCATION_LENGTH);
    return `HTTP ${status}: redirects are not followed (Location: ${location})`;
  }
  return status < 300 ? `HTTP ${status} is not a success in the ${format.name} format` : `HTTP ${status}`;
}

async function judge(format: Format, reply: Reply): Promise<Result> {
  const { status, headers, body } = reply;
  const logged = { status_code: status, response_body: body.length > 0 ? await replyText(reply) : '' };
  if (format.isSuccess(status)) return { ...logged, error: null, failure: undefined };
  const askedMs = retryAfterMs(status, headers['retry-after'], Date.now());
  const kind = status === TOO_MANY_REQUESTS || askedMs > 0 ? 'busy' : 'other';
  return {
    ...logged,
    error: refusal(format, reply),
    failure: { kind, cause: `HTTP ${status}`, retryAfterMs: askedMs },
  };
}

function unanswered({ message, code }: OutboundError): Result {
  return {
    status_code: null,
    response_body: null,
    error: message,
    failure: { kind: code === 'timeout' ? 'timeout' : 'other', cause: code, retryAfterMs: 0 },
  };
}

/** Returns a function that makes one attempt. That returns undefined if it was aborted, which is no attempt. */
export function senderFor(
  services: EventServices,
  webhook: WebhookRow,
  signal: AbortSignal,
): (delivery: QueuedDelivery) => Promise<Sent | undefined> {
  const { vault, outbound } = services;
  const format = formats[webhook.format];
  const destination = destinationOf(vault, webhook);
  const { url, headers: custom } = destination;
  const replaced = overlappingSecrets(destination, clock.now()).map(({ secret }) => secret);
  const secrets: [string, ...string[]] = [destination.secret, ...replaced];
  const signing = { secrets, signaturePrefix: webhook.signature_prefix };
  const hasUserAgent = Object.keys(custom).some((name) => name.toLowerCase() === 'user-agent');
  const fixedHeaders = hasUserAgent ? custom : { 'User-Agent': 'Purser-Webhooks/1', ...custom };
  const masks = Object.fromEntries(Object.keys(custom).map((name) => [name, PASSWORD_MASK]));
  const timeoutMs = (webhook.timeout_seconds ?? format.timeoutSeconds) * 1000;

  async function post(headers: Record<string, string>, body: Buffer): Promise<Result | undefined> {
    try {
      const limits = { timeoutMs, maxBytes: MAX_REPLY_BYTES, signal, retryStaleSocket: true };
      return judge(format, await outbound.request({ url, method: 'POST', headers, body, ...limits }));
    } catch (error) {
      if (!(error instanceof OutboundError)) throw error;
      return error.code === 'aborted' ? undefined : unanswered(error);
    }
  }

  return async (delivery) => {
    const stored = delivery.body_format === format.name ? delivery.body : null;
    const body = stored
      ? vault.open(stored)
      : renderBody(format, presentEvent(services, delivery.event), destination.apiUrl);
    const createdAt = new Date().toISOString();
    const startedAt = performance.now();
    const headers = { ...fixedHeaders, ...signedHeaders(format, delivery.event, body, signing) };
    const result = await post(headers, body);
    if (!result) return undefined;
    const { status_code, error, response_body, failure } = result;
    const duration_ms = Math.round(performance.now() - startedAt);
    const attempt = {
      created_at: createdAt,
      status_code,
      error,
      duration_ms,
      request_headers: { ...headers, ...masks },
      response_body,
    };
    return { delivery, newBody: stored ? undefined : body, attempt, failure };
  };
}
