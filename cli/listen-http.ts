import { once, setMaxListeners } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeError, SetupError } from '../src/platform/errors.js';
import type { Running } from './lifecycle.js';

const IDLE_CHECK_MS = 50;
/** Longer than the minute for which common load balancers keep an idle connection. */
const KEEP_ALIVE_MS = 65_000;
/** For an upload through the proxy. `limitArrival` gives any other request a minute. */
const REQUEST_TIMEOUT_MS = 3_600_000;
/** Past Node's 511, a burst's connections are dropped, and their clients wait seconds to try again. */
const BACKLOG = 8192;

/** Serves HTTP. `stop` aborts the signal given to `createHandler`, and gives the requests under way `graceMs` to finish. */
export async function listenHttp(
  { host, port, graceMs = 0 }: { host: string; port: number; graceMs?: number },
  createHandler: (closing: AbortSignal) => RequestListener,
): Promise<Running<{ url: string }>> {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const server = createServer(
    { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: REQUEST_TIMEOUT_MS },
    createHandler(closing.signal),
  );
  await once(server.listen({ port, host, backlog: BACKLOG }), 'listening').catch((error) => {
    throw new SetupError(
      `Cannot listen on ${host}:${port} (${describeError(error)}). Choose another port with --port.`,
    );
  });

  async function stop(): Promise<void> {
    const closed = once(server.close(), 'close');
    closing.abort();
    const idleCheck = setInterval(() => server.closeIdleConnections(), IDLE_CHECK_MS);
    const deadline = setTimeout(() => server.closeAllConnections(), graceMs);
    await closed;
    clearInterval(idleCheck);
    clearTimeout(deadline);
  }
  const shownHost = host.includes(':') ? `[${host}]` : host;
  return { url: `http://${shownHost}:${(server.address() as AddressInfo).port}`, stop };
}
