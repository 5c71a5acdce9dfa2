import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import { tooManyRequests } from '../../platform/errors.js';
import { allowance } from '../../platform/quota.js';
import type { Services } from '../services.js';
import { clientOf } from './limits.js';
import { sendHead } from './replies.js';
import type { UpstreamCall } from './upstream.js';
import { openUpstream, STREAM_LIMITS } from './upstream.js';

/** Requests that are under way in one API process, and for one client. A paid one never waits for them. */
const whileOpen = allowance({ forKey: 100, inAll: 500 });

/** Passes a free request on, and its reply back as it comes. Nothing is stored. */
export async function passFree(
  { outbound }: Services,
  call: UpstreamCall,
  response: Response,
): Promise<void> {
  const client = clientOf(call.request);
  if (!whileOpen(client, 1)) throw tooManyRequests('Too many free requests are under way.');
  try {
    const { status, headers, body, close } = await openUpstream(outbound, call);
    response.once('close', close).setTimeout(STREAM_LIMITS.idleMs, () => response.destroy());
    if (response.destroyed) return close();
    sendHead(response, { status, headers, isStreaming: true });
    await pipeline(body, response).catch(() => response.destroy());
  } finally {
    whileOpen(client, -1);
  }
}
