import { Router } from 'express';
import type { RouteContext } from '../http/serve-route.js';

export function operationsRouter(_context: Pick<RouteContext, 'services' | 'closing'>): Router {
  return Router().get('/healthz', (_request, response) => {
    response.json({ status: 'ok' });
  });
}
