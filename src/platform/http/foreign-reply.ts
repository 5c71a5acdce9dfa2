// A stranger's reply that is passed on from Purser's origin, which the dashboard shares.

import type { Response } from 'express';
import type { Reply } from '../outbound/client.js';
import { CONNECTION_HEADERS } from '../outbound/client.js';
import { hopByHopIn } from './hop-by-hop.js';

/** A browser must never run it. */
export const SANDBOX = {
  'Content-Security-Policy': "sandbox; default-src 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
};

/** What Node can send. */
export const SENDABLE = /^[\t\x20-\x7e\x80-\xff]*$/;

const UNSAFE = [
  // They would set state or policy for the origin.
  /^(set-cookie2?|set-login|clear-site-data|refresh|alt-svc|strict-transport-security|public-key-pins.*|expect-ct|nel|report-to|reporting-endpoints|accept-ch|origin-.*|service-worker-.*|speculation-rules)$/,
  /^(content-security-policy.*|x-frame-options|x-content-type-options|referrer-policy|permissions-policy|access-control-.*|cross-origin-.*)$/,
  // A shared cache would give the reply to those who have not paid.
  /^((.+-)?cache-control|surrogate-.*|edge-control|expires|age)$/,
  // A proxy in front of Purser would obey them.
  /^(x-accel-.*|x-(lighttpd-)?send-?file.*|x-reproxy-.*|proxy-.*)$/,
  /^purser-/,
];

export function isSafeHeader(name: string, { headers }: Pick<Reply, 'headers'>): boolean {
  const hopByHop = hopByHopIn(headers.connection);
  return !CONNECTION_HEADERS.has(name) && !hopByHop.includes(name) && !UNSAFE.some((rule) => rule.test(name));
}

/** Returns a promise only if the client must first catch up, or go. */
export function writeChunk(response: Response, chunk: Buffer): Promise<void> | undefined {
  if (response.destroyed || response.write(chunk)) return undefined;
  return new Promise<void>((resolve) => {
    const goOn = (): void => {
      response.off('drain', goOn).off('close', goOn);
      resolve();
    };
    response.on('drain', goOn).on('close', goOn);
  });
}
