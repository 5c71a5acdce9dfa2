import { explain, Interruption, type Message, type Reply } from './exchange.js';
import type { Connection } from './pool.js';

export interface StreamLimits {
  /** For the head. */
  timeoutMs: number;
  /** The longest silence between two parts of the body, while it is being read. */
  idleMs: number;
  totalMs: number;
}

export interface ReplyStream extends Pick<Reply, 'status' | 'headers'> {
  /** Nothing is buffered beyond what is asked for. It throws if it breaks off or passes a limit. */
  body: AsyncIterable<Buffer>;
  close(): void;
}

/** One request whose reply is read as it comes. The connection is not used again. */
export async function openStream(
  connection: Connection,
  { url, method, headers, body, maxBytes }: Message,
  { timeoutMs, idleMs, totalMs }: StreamLimits,
): Promise<ReplyStream> {
  const expire = (milliseconds: number): NodeJS.Timeout =>
    setTimeout(
      () => connection.discard(new Interruption('timeout', `timed out after ${milliseconds / 1000} s`)),
      milliseconds,
    );
  const [forHead, forAll] = [expire(timeoutMs), expire(totalMs)];
  function close(): void {
    clearTimeout(forAll);
    connection.discard();
  }

  const reply = await connection.client
    .request({
      path: url.pathname + url.search,
      method,
      headers,
      body,
      idempotent: false,
      bodyTimeout: idleMs,
    })
    .catch((error) => {
      close();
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
    } finally {
      close();
    }
  }
  return { status: reply.statusCode, headers: reply.headers, body: limited(), close };
}
