import { type RequestHandler, Router } from 'express';
import { ApiError } from '../../platform/errors.js';
import type { RouteContext } from '../../platform/http/serve-route.js';
import type { Services } from '../services.js';
import { createCheckout } from './checkout.js';
import { hostingRouter } from './hosting/router.js';
import { clientLimit } from './limits.js';
import { resourceSeller } from './sell-resource.js';

const EXPOSED =
  'PAYMENT-REQUIRED, PAYMENT-RESPONSE, X-PAYMENT-RESPONSE, WWW-Authenticate, Payment-Receipt, *';

/** No cookie opens anything here, so a page on any origin may buy. */
const anyOrigin: RequestHandler = (request, response, next) => {
  response.set({ 'Access-Control-Allow-Origin': '*', 'Access-Control-Expose-Headers': EXPOSED });
  const method = request.get('access-control-request-method');
  if (request.method !== 'OPTIONS' || !method) return next();
  response.set({
    'Access-Control-Allow-Methods': method,
    'Access-Control-Allow-Headers': request.get('access-control-request-headers') ?? '',
    'Access-Control-Max-Age': '7200',
  });
  response.status(204).end();
};

/** What buyers and outside agents reach without an API key. */
export function storefront({ services }: RouteContext<Services>): Router {
  const { hosting, requestsPerSecond } = services.options;
  const checkout = createCheckout(services);
  const sell = resourceSeller(services, checkout);
  const limitRequests = clientLimit(requestsPerSecond, 'requests', 1);

  const router = Router();
  router.use(['/e', '/p', '/agent'], anyOrigin, async (request, response, next) => {
    // A shared cache must keep neither a challenge nor what one buyer paid for.
    response.set('Cache-Control', 'no-store');
    await limitRequests(request);
    next();
  });
  router.all('/e/:slug{/*path}', sell('endpoint'));
  router.all('/p/:slug{/*path}', sell('product'));
  if (hosting) router.use(hostingRouter(services, hosting, checkout));
  router.use('/agent/endpoints', (_request, _response, next) =>
    next(
      hosting
        ? undefined
        : new ApiError(404, 'not_found', 'Hosting is off. The operator turns it on with PURSER_HOSTING_ORG.'),
    ),
  );
  return router;
}
