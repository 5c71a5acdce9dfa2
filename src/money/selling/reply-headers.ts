// Which of an upstream's headers reach the buyer: all but those that are unsafe from Purser's origin.

import { hopByHopIn } from '../../platform/http/hop-by-hop.js';
import { CONNECTION_HEADERS, type Reply } from '../../platform/outbound/client.js';
import { publicLocation, type Shopfront } from './upstream-url.js';

/** Node's clients read 16 KiB, and Purser adds its own headers and the receipt. */
const MAX_HEADER_BYTES = 12 * 1024;
/** A shorter value would be found in other text by chance. */
const MIN_SECRET_LENGTH = 6;
/** What Node can send. */
const SENDABLE = /^[\t\x20-\x7e\x80-\xff]*$/;

const WITHHELD = [
  // They would set state or policy for the origin, which the dashboard shares.
  /^(set-cookie2?|set-login|clear-site-data|refresh|alt-svc|strict-transport-security|public-key-pins.*|expect-ct|nel|report-to|reporting-endpoints|accept-ch|origin-.*|service-worker-.*|speculation-rules)$/,
  /^(content-security-policy.*|x-frame-options|x-content-type-options|referrer-policy|permissions-policy|access-control-.*|cross-origin-.*)$/,
  // A shared cache would give the reply to those who have not paid.
  /^((.+-)?cache-control|surrogate-.*|edge-control|expires|age)$/,
  // A proxy in front of Purser would obey them.
  /^(x-accel-.*|x-(lighttpd-)?send-?file.*|x-reproxy-.*|proxy-.*)$/,
  // They speak for Purser, or describe the upstream's server.
  /^((x-)?payment-.*|www-authenticate|purser-.*|x-request-id|date|server|via|x-powered-by)$/,
];

function isSafe(name: string, { headers }: Pick<Reply, 'headers'>): boolean {
  const hopByHop = hopByHopIn(headers.connection);
  return (
    !CONNECTION_HEADERS.has(name) && !hopByHop.includes(name) && !WITHHELD.some((rule) => rule.test(name))
  );
}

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
    const value = isSafe(name, reply) ? publicValue(name, [values].flat().join(', '), front) : undefined;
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
