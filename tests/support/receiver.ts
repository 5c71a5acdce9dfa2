import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { eventually } from './wait.js';

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  raw: Buffer;
  /** The body as JSON, if it is. */
  json: ReturnType<typeof JSON.parse>;
}

type Respond = (request: Received, response: ServerResponse) => unknown;

function jsonOf(raw: Buffer) {
  try {
    return JSON.parse(raw.toString());
  } catch {
    return undefined;
  }
}

/** A loopback HTTP server that keeps what it is sent. It answers 200 unless `respond` is replaced. */
export async function startReceiver(respond: Respond = (_request, response) => response.end()) {
  const requests: Received[] = [];
  const server = createServer(async (incoming, response) => {
    const raw = await buffer(incoming).catch(() => undefined);
    if (!raw) return;
    const request = {
      method: incoming.method ?? '',
      path: incoming.url ?? '',
      headers: incoming.headers,
      raw,
      json: jsonOf(raw),
    };
    requests.push(request);
    await receiver.respond(request, response);
  });
  server.on('connection', (socket) => socket.unref());
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');

  /** The bodies of standard-format events in order of first arrival, of one type if given. */
  function events(type?: string) {
    const first = new Map(requests.map(({ headers, json }) => [headers['webhook-id'], json]));
    return [...first.values()].filter((event) => !type || event.type === type);
  }

  const receiver = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    respond,
    events,
    /** Waits until `count` events of a type have come, and answers all that have. */
    arrived: (type: string, count = 1) => eventually(() => events(type).length >= count && events(type)),
    async close() {
      server.close();
      server.closeAllConnections();
    },
  };
  return receiver;
}

/** A receiver that is registered for standard events, by default all. */
export async function subscribe(
  org: { post(path: string, body: object): ReturnType<typeof JSON.parse> },
  events = ['*'],
) {
  const receiver = await startReceiver();
  const webhook = await org.post('/v1/webhooks', { url: receiver.url, events, format: 'standard' });
  return Object.assign(receiver, { webhook });
}
