import express, { Router } from 'express';
import { contentSecurityPolicy } from 'helmet';
import type { Route, Services } from '../../money/services.js';
import { cached } from '../../platform/cached.js';
import { unlessUnavailable } from '../../platform/errors.js';
import { packagePath } from '../../platform/package-path.js';
import { openApiDocument } from './document.js';
import { listedPaths } from './listed.js';
import { REFERENCE_SCRIPT } from './reference-script.js';
import type { OpenApiDocument } from './types.js';

const page = (root: string): string => `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Purser API</title>
    <link rel="icon" href="data:,">
  </head>
  <body>
    <div id="reference"></div>
    <noscript>The reference needs JavaScript. The same is in <a href="${root}/openapi.json">openapi.json</a>.</noscript>
    <script src="${root}/docs/scalar.js"></script>
    <script src="${root}/docs/start.js"></script>
  </body>
</html>
`;

/** A key can be typed into the page, so the browser lets it talk to this origin alone. */
const ownOriginOnly = contentSecurityPolicy({
  directives: {
    fontSrc: ["'self'"],
    styleSrc: ["'self'", "'unsafe-inline'"],
    frameAncestors: ["'none'"],
    upgradeInsecureRequests: null,
  },
});

export function openApiRouter(routes: Route[], services: Services): Router {
  // Made at the first request, since most processes never get one.
  let document: OpenApiDocument | undefined;
  // Anyone can ask, so requests that come together share one reading.
  const readJson = cached(0, async () => {
    document ??= openApiDocument(routes);
    const listed = await listedPaths(services).catch(unlessUnavailable);
    return JSON.stringify({ ...document, paths: { ...document.paths, ...listed } });
  });
  return Router()
    .get('/openapi.json', async (_request, response) => {
      response.type('json').send(await readJson());
    })
    .get('/docs', ownOriginOnly, (request, response) => {
      response.type('html').send(page(request.path.endsWith('/') ? '..' : '.'));
    })
    .use('/docs/start.js', (_request, response) => {
      response.type('js').send(REFERENCE_SCRIPT);
    })
    .use('/docs', express.static(packagePath('dist', 'reference'), { index: false, redirect: false }));
}
