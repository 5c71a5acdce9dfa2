import { Router } from 'express';
import type { RouteContext } from '../../platform/http/serve-route.js';
import type { Services } from '../services.js';
import { createCheckout } from './checkout.js';
import { hostingRouter } from './hosting/router.js';
import { clientLimit } from './limits.js';
import { sellResource } from './sell-resource.js';

/** What buyers and outside agents reach without an API key. */
export function storefront({ services }: RouteContext<Services>): Router {
  const { hosting, requestsPerSecond } = services.options;
  const checkout = createCheckout(services);
  const limitRequests = clientLimit(requestsPerSecond, 'requests', 1);

  const router = Router();
  router.use(['/e', '/p', '/agent'], async (request, response, next) => {
    // A shared cache must keep neither a challenge nor what one buyer paid for.
    response.set('Cache-Control', 'no-store');
    await limitRequests(request);
    next();
  });
  router.all('/e/:slug{/*path}', sellResource(services, checkout, 'endpoint'));
  router.all('/p/:slug{/*path}', sellResource(services, checkout, 'product'));
  if (hosting) router.use(hostingRouter(services, hosting, checkout));
  return router;
}
