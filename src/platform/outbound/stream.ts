import { Readable } from 'node:stream';
import { explain, Interruption, type Message, type Reply } from './exchange.js';
import type { Connection } from './pool.js';

export interface StreamLimits {
  /** For the head. */
  timeoutMs: number;
  /** The longest silence between two parts of the body, while it is being read. */
  idleMs: number;
  totalMs: number;
}

/** A body that can be read again and again. */
export interface Content {
  size: number;
  read(): AsyncIterable<Buffer>;
}

export type StreamedMessage = Omit<Message, 'body'> & { body: Message['body'] | Content };

export interface ReplyStream extends Pick<Reply, 'status' | 'headers'> {
  /** Nothing is buffered beyond what is asked for. It throws if it breaks off or passes a limit. */
  body: AsyncIterable<Buffer>;
  close(): void;
}

function sentParts({ headers, body }: StreamedMessage): {
  headers: Message['headers'];
  body?: Uint8Array | Readable;
} {
  if (!body || body instanceof Uint8Array) return { headers, body };
  if (body.size === 0) return { headers };
  return {
    headers: { ...headers, 'content-length': String(body.size) },
    body: Readable.from(body.read(), { objectMode: false }),
  };
}

/** One request whose reply is read as it comes. The connection is used again only if the reply was read to its end. */
export async function openStream(
  connection: Connection,
  message: StreamedMessage,
  { timeoutMs, idleMs, totalMs, signal }: StreamLimits & { signal?: AbortSignal },
): Promise<ReplyStream> {
  const { url, method, maxBytes } = message;
  const expire = (milliseconds: number): NodeJS.Timeout =>
    setTimeout(
      () => connection.discard(new Interruption('timeout', `timed out after ${milliseconds / 1000} s`)),
      milliseconds,
    );
  const abort = (): void => connection.discard(new Interruption('aborted', 'the request was aborted'));
  const [forHead, forAll] = [expire(timeoutMs), expire(totalMs)];
  signal?.addEventListener('abort', abort);
  let isOver = false;
  function end(isWhole: boolean): void {
    if (isOver) return;
    isOver = true;
    clearTimeout(forAll);
    signal?.removeEventListener('abort', abort);
    if (isWhole) connection.keep();
    else connection.discard();
  }

  const reply = await connection.client
    .request({
      path: url.pathname + url.search,
      method,
      ...sentParts(message),
      idempotent: false,
      bodyTimeout: idleMs,
    })
    .catch((error) => {
      end(false);
      throw explain(error, url.host, true);
    })
    .finally(() => clearTimeout(forHead));
  // A failure before anyone reads is thrown to the reader.
  reply.body.on('error', () => {});

  async function* limited(): AsyncIterable<Buffer> {
    let size = 0;
    try {
      for await (const chunk of reply.body) {
        size += chunk.length;
        if (size > maxBytes) throw new Error(`The reply is longer than ${maxBytes} bytes`);
        yield chunk;
      }
      end(true);
    } finally {
      end(false);
    }
  }
  return { status: reply.statusCode, headers: reply.headers, body: limited(), close: () => end(false) };
}

/** Reads at most `maxBytes` of a reply, and leaves the rest. */
export async function collect({ status, headers, body }: ReplyStream, maxBytes: number): Promise<Reply> {
  const chunks: Buffer[] = [];
  let size = 0;
  let truncated: Reply['truncated'] = false;
  try {
    for await (const chunk of body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= maxBytes) continue;
      truncated = 'max_bytes';
      break;
    }
  } catch {
    truncated = 'connection';
  }
  return { status, headers, body: Buffer.concat(chunks, Math.min(size, maxBytes)), truncated };
}
