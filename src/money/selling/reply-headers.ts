import { isSafeHeader, SENDABLE } from '../../platform/http/foreign-reply.js';
import type { Reply } from '../../platform/outbound/client.js';
import { MIN_SECRET_LENGTH } from './redact.js';
import { publicLocation, type Shopfront } from './upstream-url.js';

/** Node's clients read 16 KiB, and Purser adds its own headers and the receipt. */
const MAX_HEADER_BYTES = 12 * 1024;
/** What is left for them of the 4 KB that nginx takes by default. */
const MAX_PROXIED_BYTES = 2300;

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

function bytesOf(headers: Record<string, string>): number {
  return Object.entries(headers).flat().join(': ').length;
}

/** Drops the longest headers that the body can be read without, until the rest pass a proxy. */
function shorten(headers: Record<string, string>): void {
  const optional = Object.entries(headers).filter(([name]) => !/^(content-|location$)/.test(name));
  for (const [name] of optional.sort(([, one], [, other]) => other.length - one.length))
    if (bytesOf(headers) > MAX_PROXIED_BYTES) delete headers[name];
}

/** The headers for the buyer, or why the reply would be useless without those that cannot be passed on. */
export function passedBack(
  reply: Pick<Reply, 'status' | 'headers'>,
  front: Shopfront,
  secrets: string[],
  isProxied = false,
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
  if (isProxied) shorten(headers);
  const most = isProxied ? MAX_PROXIED_BYTES : MAX_HEADER_BYTES;
  return bytesOf(headers) > most ? `answered more than ${most} bytes of headers` : headers;
}
