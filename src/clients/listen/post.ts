import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';

export type Reply = { status: number } | { failure: string };

interface Post {
  target: URL;
  headers: Record<string, string>;
  body: Buffer;
  timeoutSeconds: number;
  signal: AbortSignal;
}

/**
 * One attempt, on a connection of its own, since a receiver under development restarts often. It is not the
 * guarded client: the person at the terminal chose the address, and it is usually private.
 */
export function post({ target, headers, body, timeoutSeconds, signal }: Post): Promise<Reply> {
  const send = target.protocol === 'https:' ? httpsRequest : httpRequest;
  return new Promise((resolve) => {
    const request = send(target, { method: 'POST', headers, agent: false, signal });
    const timer = setTimeout(
      () => request.destroy(new Error(`no answer in ${timeoutSeconds} s`)),
      timeoutSeconds * 1000,
    );
    request.on('response', (response) => {
      // The status alone decides, however long the rest of the reply takes.
      resolve({ status: response.resume().statusCode ?? 0 });
    });
    request.on('error', (error: NodeJS.ErrnoException) => resolve({ failure: error.code ?? error.message }));
    request.on('close', () => clearTimeout(timer));
    request.end(body);
  });
}
