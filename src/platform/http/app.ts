import express, { type Express, type RequestHandler, type Router } from 'express';
import helmet from 'helmet';
import { newId } from '../../contracts/ids.js';
import { ApiError } from '../errors.js';
import type { Log } from '../log.js';
import type { Platform } from '../platform.js';
import { limitArrival } from './arrival.js';
import { renderError } from './render-error.js';
import type { Route } from './route.js';
import { type RouteContext, serveRoute } from './serve-route.js';

/** Logs the route's pattern and never the URL, which can hold a buyer's or an agent's secrets. */
function logRequests(log: Log): RequestHandler {
  return (request, response, next) => {
    const startedAt = performance.now();
    const requestId = newId('req');
    response.set('X-Request-Id', requestId);
    response.once('close', () => {
      const line = {
        request_id: requestId,
        method: request.method,
        route: request.route?.path,
        status: response.statusCode,
        duration_ms: Math.round(performance.now() - startedAt),
      };
      log.info(line, 'request');
    });
    next();
  };
}

/** A proxy may pass the public URL's path on, or strip it. One that begins like a route of ours must be stripped. */
function belowPublicPath(publicUrl: string): RequestHandler {
  const prefix = new URL(publicUrl).pathname.replace(/\/$/, '');
  const isAmbiguous = /^(\/(v1|e|p|agent|dashboard|docs|mcp|proxy)(\/|$)|$)/.test(prefix);
  return (request, response, next) => {
    if (isAmbiguous) return next();
    if (request.path === prefix) return response.redirect(`${prefix}/`);
    if (request.url.startsWith(`${prefix}/`)) request.url = request.url.slice(prefix.length);
    next();
  };
}

/** `routers` serve what needs no API key: health, the dashboard's files, things for sale. */
export function createApp<Services extends Platform>(
  context: RouteContext<Services>,
  routes: Array<Route<unknown, unknown, unknown, Services>>,
  routers: Router[],
): Express {
  const app = express();
  app.set('etag', false);
  app.set('trust proxy', context.services.options.trustedProxies);
  app.use(logRequests(context.services.log), limitArrival);
  // Whether to force HTTPS is for the proxy that ends TLS to say.
  app.use(
    helmet({
      strictTransportSecurity: false,
      contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } },
    }),
  );
  const { publicUrl } = context.services.options;
  if (publicUrl) app.use(belowPublicPath(publicUrl));
  for (const route of routes) {
    app[route.method](route.path.replace(/\{(\w+)\}/g, ':$1'), serveRoute(route, context));
  }
  for (const router of routers) app.use(router);
  app.use((request) => {
    throw new ApiError(
      404,
      'not_found',
      `There is no route ${request.method} ${request.path.slice(0, 200)}.`,
    );
  });
  app.use(renderError(context.services.log));
  return app;
}
