// Two calls are the same if all is equal but what a retry changes.

import { createHash, type Hash } from 'node:crypto';
import { isMarkedRetry } from '../../../contracts/proxy-headers.js';
import type { Content } from '../../../platform/outbound/stream.js';
import { sha256 } from '../../../platform/sha256.js';
import { readJsonRpc } from './json-rpc.js';
import type { Order } from './order.js';
import type { Identity } from './store.js';

/** Tracing and retry headers, idempotency keys, and what describes the connection or the body's framing. */
const CHANGED_BY_RETRY = [
  /^(traceparent|tracestate|baggage|b3|x-b3-.*|sentry-trace|x-datadog-.*|newrelic|uber-trace-id|langsmith-trace)$/,
  /(^|-)(trace-id|trace-context|request-id|correlation-id|invocation-id|idempotency-key|retry-count)$/,
  /^(x-stainless-(read-)?timeout|amz-sdk-request|date|cookie)$/,
];

export interface Outgoing {
  url: string;
  method: string;
  /** Names are lower-case. */
  headers: Record<string, string>;
  body: Content;
}

/** Hashes the bytes between the boundaries, however the chunks fall. */
async function hashParts(hash: Hash, body: Content, boundary: Buffer): Promise<void> {
  let rest: Buffer = Buffer.of();
  for await (const chunk of body.read()) {
    rest = Buffer.concat([rest, chunk]);
    for (let at = rest.indexOf(boundary); at >= 0; at = rest.indexOf(boundary)) {
      hash.update(rest.subarray(0, at)).update('\0boundary\0');
      rest = rest.subarray(at + boundary.length);
    }
    const sure = Math.max(0, rest.length - boundary.length + 1);
    hash.update(rest.subarray(0, sure));
    rest = rest.subarray(sure);
  }
  hash.update(rest);
}

export async function identityOf({ terms }: Pick<Order, 'terms'>, request: Outgoing): Promise<Identity> {
  const { url, method, headers, body } = request;
  const type = headers['content-type'] ?? '';
  const boundary = /^multipart\/.*;\s*boundary="?([^";]+)/i.exec(type)?.[1];
  const lasting = Object.entries({
    ...headers,
    'content-type': boundary ? type.replace(/boundary=[^;]+/i, '') : type,
  })
    .filter(([name]) => !CHANGED_BY_RETRY.some((pattern) => pattern.test(name)))
    .sort(([one], [other]) => (one < other ? -1 : 1));
  const hash = createHash('sha256').update(
    JSON.stringify([terms.wallet.id, terms.call?.source, method, url, lasting]),
  );

  const rpc = await readJsonRpc(body);
  if (rpc) hash.update(rpc.withoutIds);
  else if (boundary) await hashParts(hash, body, Buffer.from(`--${boundary}`, 'latin1'));
  else for await (const chunk of body.read()) hash.update(chunk);
  return {
    fingerprint: hash.digest(),
    cookieHash: sha256(headers.cookie ?? ''),
    isRetry: isMarkedRetry(headers),
  };
}
