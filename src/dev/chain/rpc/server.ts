import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Ledger } from '../ledger.js';
import { ALLOWED_METHODS, corsHeaders, isAllowedOrigin } from './cors.js';
import { dispatch } from './dispatch.js';
import { stringifyExact } from './json.js';

/** A node's default limit. */
const MAX_BODY_BYTES = 50 * 1024;
/** Only the client closes an idle socket. One that is told a timeout keeps its socket until then, and races the server. */
export const NO_IDLE_TIMEOUT = { keepAliveTimeout: 0 };
const JSON_TYPE = 'application/json; charset=utf-8';

export interface RpcServer {
  url: string;
  close(): Promise<void>;
}

export async function serveRpc(ledger: Ledger, port: number): Promise<RpcServer> {
  const server = createServer(NO_IDLE_TIMEOUT, (request, response) => {
    respond(ledger, request, response).catch((error) => sendText(response, 500, String(error)));
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: async () => {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}

async function respond(ledger: Ledger, request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (request.method === 'GET' && request.url === '/health') return sendText(response, 200, 'ok');
  if (!isAllowedOrigin(request)) return sendText(response, 403, 'The origin of the request is not allowed');
  for (const [name, value] of Object.entries(corsHeaders(request))) response.setHeader(name, value);
  if (request.method === 'OPTIONS') {
    response
      .writeHead(200, { allow: ALLOWED_METHODS, accept: 'application/json', 'content-type': JSON_TYPE })
      .end();
    return;
  }
  if (request.method !== 'POST') return sendText(response, 405, 'JSON-RPC requests use POST');
  if (!/^application\/json(; ?charset=utf-8)?$/i.test(request.headers['content-type'] ?? '')) {
    return sendText(response, 415, 'Content-Type: application/json is required');
  }
  const body = await readBody(request);
  if (body === undefined) return sendText(response, 413, `A request has at most ${MAX_BODY_BYTES} bytes`);

  const reply = dispatch(ledger, body);
  // Readers wait too: what one of them has seen must still be there after a crash.
  await ledger.journal.synced();
  response.setHeader('content-type', JSON_TYPE).end(reply ? stringifyExact(reply) : '');
}

function readBody(request: IncomingMessage): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
    request.on('error', reject);
  });
}

function sendText(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(text);
}
