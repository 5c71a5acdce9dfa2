import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';
import type { Reply } from './exchange.js';

const MAX_ENCODINGS = 3;
const ZLIB_METHOD = 8;

const DECODERS = new Map<string, (body: Buffer) => Transform>([
  ['gzip', () => createGunzip()],
  ['x-gzip', () => createGunzip()],
  ['br', () => createBrotliDecompress()],
  // Some servers leave out the zlib wrapper that "deflate" calls for.
  ['deflate', (body) => (((body[0] ?? 0) & 0x0f) === ZLIB_METHOD ? createInflate() : createInflateRaw())],
]);

type Content = Pick<Reply, 'body' | 'truncated'>;

/** Undefined if the body is not what its encoding says. */
async function undo(
  decoder: Transform,
  { body, truncated }: Content,
  maxBytes: number,
): Promise<Content | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  decoder.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    size += chunk.length;
    if (size > maxBytes) decoder.destroy();
  });
  const isWhole = await new Promise<boolean>((resolve) =>
    decoder
      .on('error', () => {})
      .once('close', () => resolve(decoder.readableEnded))
      .end(body),
  );
  if (!isWhole && size === 0) return undefined;
  const decoded = Buffer.concat(chunks, Math.min(size, maxBytes));
  if (size > maxBytes) return { body: decoded, truncated: 'max_bytes' };
  return { body: decoded, truncated: truncated || (isWhole ? false : 'connection') };
}

/** Undoes a reply's Content-Encoding, up to `maxBytes`. One that cannot be undone stays as it came, with its header. */
export async function decodeReply(reply: Reply, maxBytes: number): Promise<Reply> {
  const { 'content-encoding': header, ...headers } = reply.headers;
  const encodings = String(header ?? '')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter((name) => name && name !== 'identity');
  if (encodings.length === 0 || encodings.length > MAX_ENCODINGS || reply.body.length === 0) return reply;
  let content: Content | undefined = reply;
  for (const name of encodings.toReversed()) {
    const decoder: Transform | undefined = DECODERS.get(name)?.(content.body);
    content = decoder && (await undo(decoder, content, maxBytes));
    if (!content) return reply;
  }
  return { status: reply.status, headers, ...content };
}
