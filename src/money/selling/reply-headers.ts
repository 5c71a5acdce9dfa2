import { isSafeHeader, SENDABLE } from '../../platform/http/foreign-reply.js';
import type { Reply } from '../../platform/outbound/client.js';
import { publicLocation, type Shopfront } from './upstream-url.js';

/** Node's clients read 16 KiB, and Purser adds its own headers and the receipt. */
const MAX_HEADER_BYTES = 12 * 1024;
/** A shorter value would be found in other text by chance. */
const MIN_SECRET_LENGTH = 6;
/** They speak for Purser, or describe the upstream's server. */
const WITHHELD = /^((x-)?payment-.*|www-authenticate|x-request-id|date|server|via|x-powered-by)$/;

function publicValue(name: string, value: string, front: Shopfront): string | undefined {
  if (/(^|-)location$/.test(name)) return publicLocation(value, front);
  if (name !== 'link') return value;
  const links = [...value.matchAll(/<([^>]*)>([^<]*)/g)].flatMap(([, target = '', parameters = '']) => {
    const url = publicLocation(target, front);
    return url ? [`<${url}>${parameters.replace(/[\s,]*$/, '')}`] : [];
  });
  return links.join(', ') || undefined;
}

/** The headers for the buyer, or why the reply would be useless without those that cannot be passed on. */
export function passedBack(
  reply: Pick<Reply, 'status' | 'headers'>,
  front: Shopfront,
  secrets: string[],
): Record<string, string> | string {
  const telling = secrets.filter((secret) => secret.length >= MIN_SECRET_LENGTH);
  const headers: Record<string, string> = Object.create(null);
  for (const [name, values = []] of Object.entries(reply.headers)) {
    const isPassed = isSafeHeader(name, reply) && !WITHHELD.test(name);
    const value = isPassed ? publicValue(name, [values].flat().join(', '), front) : undefined;
    if (value === undefined || !SENDABLE.test(value)) continue;
    // Not every parameter is a secret, and one such as "format=ndjson" may well be a part of what describes the body.
    if (
      /^content-(?!location)/.test(name) ||
      !telling.some((secret) => value.replaceAll(front.publicUrl, '').includes(secret))
    )
      headers[name] = value;
  }
  if (reply.status === 202 && reply.headers.location && !headers.location)
    return 'answered 202 with a Location that buyers cannot be given';
  const size = Object.entries(headers).flat().join(': ').length;
  return size > MAX_HEADER_BYTES ? `answered more than ${MAX_HEADER_BYTES} bytes of headers` : headers;
}
