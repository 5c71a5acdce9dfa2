import { describeError } from '../errors.js';
import { codeOf, notAllowed, OutboundError } from './errors.js';
import type { Connection } from './pool.js';

export interface Reply {
  status: number;
  /** Names are lower-case. A header that came more than once is a list. */
  headers: Record<string, string | string[] | undefined>;
  /** As it came: a Content-Encoding is not undone. */
  body: Buffer;
  /** False if the body is whole, else what cut it short. */
  truncated: false | 'max_bytes' | 'timeout' | 'aborted' | 'connection';
}

export interface Message {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body: Uint8Array | undefined;
  maxBytes: number;
  /** Takes the reply's body in place of `Reply.body`. Nothing more is read until it resolves, and it never rejects. */
  sink?: ((chunk: Buffer) => Promise<void>) | undefined;
}

/** Ends an exchange from our side. */
export class Interruption extends Error {
  constructor(
    readonly code: 'timeout' | 'aborted',
    message: string,
  ) {
    super(message);
  }
}

export function explain(error: Error, host: string, wasWritten: boolean): OutboundError {
  if (error instanceof OutboundError) return error;
  const code = codeOf(error);
  if (code === 'UND_ERR_INVALID_ARG' || code === 'UND_ERR_NOT_SUPPORTED') {
    return notAllowed(`The request cannot be sent: ${describeError(error)}`);
  }
  const what = wasWritten ? `No answer from ${host}` : `Could not connect to ${host}`;
  return new OutboundError(wasWritten ? 'exchange' : 'connect', code, `${what}: ${describeError(error)}`);
}

/** One request on one connection. Once a status has come the answer is a reply, however its body ends. */
export function exchange(connection: Connection, message: Message): Promise<Reply> {
  const { url, method, headers, body, maxBytes, sink } = message;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let wasWritten = false;
    let head: Pick<Reply, 'status' | 'headers'> | undefined;

    function end(truncated: Reply['truncated']): void {
      if (head) resolve({ ...head, body: Buffer.concat(chunks), truncated });
    }

    connection.client.dispatch(
      { path: url.pathname + url.search, method, headers, body, idempotent: false },
      {
        onRequestStart() {
          wasWritten = true;
        },
        onResponseStart(_controller, status, replyHeaders) {
          if (status >= 200) head = { status, headers: replyHeaders };
        },
        onResponseData(controller, chunk) {
          // A parser that resumes begins with an empty chunk. A pause at that would never end.
          if (chunk.length === 0) return;
          const part = chunk.subarray(0, Math.max(0, maxBytes - size));
          if (sink) {
            controller.pause();
            void sink(part).then(() => controller.resume());
          } else chunks.push(part);
          size += chunk.length;
          if (size <= maxBytes) return;
          end('max_bytes');
          controller.abort(new Error('The reply is too long'));
        },
        onResponseEnd: () => end(false),
        onResponseError(_controller, error) {
          if (head) end(error instanceof Interruption ? error.code : 'connection');
          else reject(explain(error, url.host, wasWritten));
        },
      },
    );
  });
}
