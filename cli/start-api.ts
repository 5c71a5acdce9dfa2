import { dashboardRouter } from '../src/dashboard/router.js';
import { createApp } from '../src/http/app.js';
import { createAuthenticate } from '../src/keys/authenticate.js';
import { openApiRouter } from '../src/openapi/router.js';
import { operationsRouter } from '../src/operations/router.js';
import { storefront } from '../src/sales/storefront.js';
import type { Services } from '../src/services.js';
import type { Running } from './lifecycle.js';
import { listenHttp } from './listen-http.js';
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
      dashboardRouter(),
    ]);
  });
}
