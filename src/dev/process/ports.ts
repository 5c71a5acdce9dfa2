import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { EarlyExit } from './child.js';

/** Below the range of outgoing connections, so that none takes a server's port while it restarts. */
const FREE_RANGE = { from: 20_000, to: 32_000 };
const MAX_PROBES = 100;
const MAX_STARTS = 5;
const RETRY_MS = 200;

/** The wanted port if it is free on loopback, and otherwise (or for 0) another that is. */
export async function choosePort(wanted: number): Promise<number> {
  if (wanted !== 0 && (await isFree(wanted))) return wanted;
  for (let probe = 0; probe < MAX_PROBES; probe++) {
    const port = randomInt(FREE_RANGE.from, FREE_RANGE.to);
    if (await isFree(port)) return port;
  }
  throw new Error(`Found no free port on 127.0.0.1 between ${FREE_RANGE.from} and ${FREE_RANGE.to}.`);
}

/**
 * Another program can take a port between our probe and the server's own bind, and the last processes of a
 * killed server can hold its files for a moment. So a start that ends early is tried again.
 */
export async function retryingStart<Server>(start: () => Promise<Server>): Promise<Server> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      const mayPass = error instanceof EarlyExit || (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
      if (!mayPass || attempt === MAX_STARTS) throw error;
      await sleep(RETRY_MS * attempt);
    }
  }
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}
