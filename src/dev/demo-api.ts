import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const FORECAST = 'High tide is at 06:42, and the wind is light.\n';
const WORD_MS = 80;

/** The API that the tour puts on sale. It answers word by word, as a model would. */
export async function startDemoApi(): Promise<{ url: string; close(): void }> {
  const server = createServer(async (_request, response) => {
    for (const word of FORECAST.split(/(?<= )/)) {
      response.write(word);
      await sleep(WORD_MS);
    }
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => server.close() };
}
