import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

const ARRIVAL_TIMEOUT_MS = 60_000;

interface TourEvent {
  type: string;
  data: { id: string };
}

export interface TourReceiver {
  url: string;
  /** Waits for the webhook about an object. Throws if any that has come fails verification. */
  eventAbout(id: string, secret: string): Promise<TourEvent>;
  close(): void;
}

export async function startTourReceiver(): Promise<TourReceiver> {
  const received: Array<{ body: string; headers: Record<string, string> }> = [];
  const arrivals = new EventEmitter();
  const server = createServer(async (request, response) => {
    received.push({
      body: await text(request).catch(() => ''),
      headers: request.headers as Record<string, string>,
    });
    response.end(() => arrivals.emit('webhook'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  async function eventAbout(id: string, secret: string): Promise<TourEvent> {
    const signal = AbortSignal.timeout(ARRIVAL_TIMEOUT_MS);
    for (;;) {
      const events = received.map(
        ({ body, headers }) => new Webhook(secret).verify(body, headers) as TourEvent,
      );
      const event = events.find(({ data }) => data.id === id);
      if (event) return event;
      await once(arrivals, 'webhook', { signal });
    }
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    eventAbout,
    close: () => server.close(),
  };
}
