// A sale whose reply is paid for at its head, and passed on as it arrives.

import type { Response } from 'express';
import { ApiError } from '../../platform/errors.js';
import { writeChunk } from '../../platform/http/foreign-reply.js';
import { readSale } from '../../store/sales.js';
import type { Services } from '../services.js';
import type { Goods } from './order.js';
import { endStream } from './replies.js';
import { MAX_REPLY_BYTES, openUpstream, STREAM_LIMITS, type UpstreamCall } from './upstream.js';

/** In one API process. With what each keeps for a buyer who asks again, this bounds their memory. */
const MAX_STREAMS = 100;

/** One request's part in a streamed sale. */
export interface SaleStream {
  /** Calls the upstream, and returns its head. */
  open(call: UpstreamCall & { saleId: string }): Promise<Goods>;
  /** False for a request that only repeats another. */
  isOpen(): boolean;
  /** Reads the body to its end, into `response` if there is one, and stores it if it is short enough. Never throws. */
  finish(response?: Response): Promise<void>;
}

/** Returns the whole body, unless it is too long to keep. It is read on for a buyer who has gone, and may ask again. */
async function relay(
  body: AsyncIterable<Buffer>,
  response: Response | undefined,
): Promise<Buffer | undefined> {
  let kept: Buffer[] | undefined = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) kept = undefined;
    kept?.push(chunk);
    if (response && !response.destroyed) await writeChunk(response, chunk);
    else if (!kept) break;
  }
  return kept && Buffer.concat(kept);
}

export function createStreams(services: Services): () => SaleStream {
  let openStreams = 0;

  return () => {
    let opened: (Awaited<ReturnType<typeof openUpstream>> & { saleId: string }) | undefined;
    let isCounted = false;

    async function open(call: UpstreamCall & { saleId: string }): Promise<Goods> {
      if (openStreams >= MAX_STREAMS) {
        const message = `${MAX_STREAMS} streams are open already. Nothing was charged.`;
        throw new ApiError(503, 'too_many_streams', message, {}, { 'Retry-After': '5' });
      }
      openStreams += 1;
      isCounted = true;
      opened = { ...(await openUpstream(services.outbound, call)), saleId: call.saleId };
      return { status: opened.status, headers: opened.headers, body: Buffer.of(), isStreaming: true };
    }

    async function readOut(
      { saleId, status, headers, body }: NonNullable<typeof opened>,
      response?: Response,
    ): Promise<void> {
      if (!response && (await readSale(services.db, saleId)).status === 'failed') return;
      // A buyer who stops reading must not hold the stream for ever.
      response?.setTimeout(STREAM_LIMITS.idleMs, () => response.destroy());
      const whole = await relay(body, response).catch(() => {
        // Cutting the connection is the only way left to say that the reply is not whole.
        response?.destroy();
        return undefined;
      });
      await endStream(services, saleId, whole && { status, headers, body: whole }).finally(() =>
        response?.end(),
      );
    }

    async function finish(response?: Response): Promise<void> {
      if (opened)
        await readOut(opened, response).catch((err) =>
          services.log.warn({ err, sale_id: opened?.saleId }, 'a stream was not stored'),
        );
      opened?.close();
      if (isCounted) openStreams -= 1;
    }

    return { open, isOpen: () => opened !== undefined, finish };
  };
}
