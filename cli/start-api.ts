import { createAuthenticate } from '../src/money/orgs/authenticate.js';
import { storefront } from '../src/money/selling/storefront.js';
import type { Services } from '../src/money/services.js';
import { createApp } from '../src/platform/http/app.js';
import { dashboardRouter } from '../src/server/dashboard-files.js';
import { openApiRouter } from '../src/server/openapi/router.js';
import { operationsRouter } from '../src/server/operations/router.js';
import type { Running } from './lifecycle.js';
import { listenHttp } from './listen-http.js';
import { mcpRouter } from './mcp-router.js';
import { routes } from './routes.js';

export function startApi(
  services: Services,
  address: { host: string; port: number },
): Promise<Running<{ url: string }>> {
  return listenHttp(address, (closing) => {
    const context = { services, closing, authenticate: createAuthenticate(services) };
    return createApp(context, routes, [
      storefront(context),
      operationsRouter(context),
      openApiRouter(routes),
      mcpRouter(context),
      dashboardRouter(),
    ]);
  });
}
