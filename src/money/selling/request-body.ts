import type { Request, Response } from 'express';
import { tooManyRequests } from '../../platform/errors.js';
import { MAX_BODY_BYTES } from '../../platform/http/json-body.js';
import { readBody } from '../../platform/http/read-body.js';
import { allowance } from '../../platform/quota.js';
import { clientOf } from './limits.js';

const MIB = 1024 * 1024;
const MAX_BYTES = 25 * MIB;

/** Anyone can send a body, so those above the usual limit share a room: for one client, and in one API process. */
const takeRoom = allowance({ forKey: 8 * MAX_BYTES, inAll: 12 * MAX_BYTES });

const roomFor = (bytes: number): number => (bytes > MAX_BODY_BYTES ? Math.min(bytes, MAX_BYTES) : 0);

/** Gives `work` the body of a request for an upstream, and counts its memory until that ends. */
export async function withUpstreamBody(
  request: Request,
  response: Response,
  work: (body: Buffer) => Promise<void>,
): Promise<void> {
  const client = clientOf(request);
  const isSizeUnknown = request.get('transfer-encoding') ?? request.get('content-encoding');
  let held = roomFor(isSizeUnknown ? MAX_BYTES : Number(request.get('content-length') ?? 0));
  if (held > 0 && !takeRoom(client, held))
    throw tooManyRequests('Too many large requests are under way. Nothing was charged.');
  try {
    const body = await readBody(request, response, MAX_BYTES);
    takeRoom(client, roomFor(body.length) - held);
    held = roomFor(body.length);
    await work(body);
  } finally {
    takeRoom(client, -held);
  }
}
