import { timingSafeEqual } from 'node:crypto';
import { Router } from 'express';
import { presentedKey } from '../../money/orgs/authenticate.js';
import type { Services } from '../../money/services.js';
import { cached } from '../../platform/cached.js';
import { ApiError } from '../../platform/errors.js';
import { renderError } from '../../platform/http/render-error.js';
import type { RouteContext } from '../../platform/http/serve-route.js';
import { sha256 } from '../../platform/sha256.js';
import { createMetrics } from './metrics.js';
import { canServe, checkBackEnds } from './readiness.js';

/** Health, readiness and metrics, which both the API and a worker can serve. */
export function operationsRouter({
  services,
  closing,
}: Pick<RouteContext<Services>, 'services' | 'closing'>): Router {
  const { metricsToken } = services.options;
  // These need no key, so requests that overlap share one reading.
  const readiness = cached(0, () => checkBackEnds(services));
  const registry = createMetrics(services, readiness);
  const metrics = cached(0, () => registry.metrics());

  return Router()
    .get('/healthz', (_request, response) => {
      response.json({ status: 'ok' });
    })
    .get('/readyz', async (_request, response) => {
      const checks = await readiness();
      const isReady = !closing.aborted && canServe(checks);
      response.status(isReady ? 200 : 503).json({ status: isReady ? 'ok' : 'unavailable', checks });
    })
    .get('/metrics', async (request, response) => {
      if (metricsToken && !timingSafeEqual(sha256(presentedKey(request) ?? ''), sha256(metricsToken))) {
        throw new ApiError(401, 'unauthorized', 'Send PURSER_METRICS_TOKEN as a bearer token.');
      }
      response.type(registry.contentType).send(await metrics());
    })
    .use(renderError(services.log));
}
