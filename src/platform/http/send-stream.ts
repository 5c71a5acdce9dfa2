import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Call } from './route.js';

/** Writes the response's body no faster than the client reads it. */
export async function sendStream(
  { response, signal }: Pick<Call, 'response' | 'signal'>,
  parts: AsyncIterable<Buffer | string>,
): Promise<void> {
  try {
    await pipeline(Readable.from(parts, { objectMode: false }), response, { signal });
  } catch (error) {
    // A client that has gone is no fault of ours.
    if (!['ABORT_ERR', 'ERR_STREAM_PREMATURE_CLOSE'].includes(String((error as { code?: string }).code)))
      throw error;
  }
}
