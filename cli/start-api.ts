import { signInRouter } from '../src/money/admin/people/sign-in-router.js';
import { createAuthenticate } from '../src/money/orgs/authenticate.js';
import { proxyRouter } from '../src/money/paying/proxy/router.js';
import { storefront } from '../src/money/selling/storefront.js';
import type { Services } from '../src/money/services.js';
import { startHeartbeat } from '../src/platform/heartbeat.js';
import { createApp } from '../src/platform/http/app.js';
import { unlessSlow } from '../src/platform/unless-slow.js';
import { dashboardRouter } from '../src/server/dashboard-files.js';
import { openApiRouter } from '../src/server/openapi/router.js';
import { operationsRouter } from '../src/server/operations/router.js';
import type { Running } from './lifecycle.js';
import { listenHttp } from './listen-http.js';
import { mcpRouter } from './mcp-router.js';
import { routes } from './routes.js';

/** Time for the proxy to store the outcome of the calls that a shutdown has cut off. */
const STORING_MS = 2000;

export async function startApi(
  services: Services,
  address: { host: string; port: number },
): Promise<Running<{ url: string }>> {
  const graceMs = services.options.shutdownSeconds * 1000;
  const proxied = new Set<Promise<unknown>>();
  const server = await listenHttp({ ...address, graceMs }, (closing) => {
    const context = { services, closing, authenticate: createAuthenticate(services) };
    return createApp(context, routes, [
      proxyRouter(context, proxied),
      storefront(context),
      signInRouter(context),
      operationsRouter(context),
      openApiRouter(routes, services),
      mcpRouter(context),
      dashboardRouter(),
    ]);
  });

  const stopHeartbeat = await startHeartbeat(services, 'api');

  // Proxied calls are awaited apart from the server: one whose caller has gone has no connection, but must store its reply.
  async function stop(): Promise<void> {
    await Promise.all([
      stopHeartbeat(),
      server.stop(),
      unlessSlow(Promise.allSettled(proxied), graceMs + STORING_MS),
    ]);
  }
  return { url: server.url, stop };
}
